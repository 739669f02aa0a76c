// `shift` for many models, with each one's failure kept apart.
#pragma once

#include "shift/batch.hpp"
#include "shift/job.hpp"

namespace opshift::detail {

std::vector<MemberResult<Job::Result>> shift_each(const std::vector<Model>& models,
                                                  const Method& method, const Options& options);

}  // namespace opshift::detail
