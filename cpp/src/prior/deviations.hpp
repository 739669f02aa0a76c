// How far each coefficient may be from its truth.
#pragma once

#include "prior/prior.hpp"

namespace opshift::detail {

// The standard deviation that is left in each coefficient: the posterior's, or the noise's own if
// `posterior` is null. Where no formula gives it, the coefficients are drawn; nothing is solved.
// A transfer's error moves all coefficients together, and is left out.
std::vector<double> coefficient_deviations(const Model& model,
                                           const std::shared_ptr<const Prior>& posterior,
                                           std::uint64_t seed);

}  // namespace opshift::detail
