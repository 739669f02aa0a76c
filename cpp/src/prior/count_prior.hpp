// The prior under Poisson noise: gamma laws of eight shapes around a log-linear prediction, and an
// outlier. A count of zero gets a positive rate.
#pragma once

#include "prior/prior.hpp"

namespace opshift::detail {

std::unique_ptr<const Prior> learn_count_prior(const Structure& structure, Span observed,
                                               double unit, int threads);

}  // namespace opshift::detail
