// `estimate` for many models, with each one's failure kept apart.
#pragma once

#include "opshift/estimate.hpp"
#include "shift/batch.hpp"

namespace opshift::detail {

// Stands in for `estimate`, for a caller that must see first what a user's function throws.
using EstimateOne = std::function<Solution(const Model&, const Request&, const Options&)>;

// These are the members first, first + 1, ... of a batch, and each has its own request. One whose
// request is null is skipped, and gets an empty Solution. A failure is always an Error; any other
// std::exception is nested in one.
std::vector<MemberResult<Solution>> estimate_each(const std::vector<Model>& models,
                                                  const std::vector<const Request*>& requests,
                                                  Index first, const Options& options,
                                                  const EstimateOne& one = estimate);

}  // namespace opshift::detail
