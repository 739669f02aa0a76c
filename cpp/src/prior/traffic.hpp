// Predictors of a count on a graph's edge, from the counts on the other edges.
#pragma once

#include "prior/incidence.hpp"

namespace opshift::detail {

inline constexpr int kTrafficFeatures = 4;

// For each edge: the logarithms of the rest of the strength at its weaker and at its stronger end,
// and two forms of the weight of the two-step paths between its ends. Without those, the many empty
// pairs between two clusters get too much weight.
std::vector<double> traffic_features(const Incidence& incidence, Span counts);

}  // namespace opshift::detail
