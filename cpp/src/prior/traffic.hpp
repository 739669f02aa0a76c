// Predictors of a count on a graph's edge, from the counts on the other edges.
#pragma once

#include "model/chain.hpp"
#include "prior/incidence.hpp"

namespace opshift::detail {

inline constexpr int kTrafficFeatures = 4;

// For each edge: the logarithms of the rest of the strength at its weaker and at its stronger end,
// and two forms of the weight of the two-step paths between its ends. Without those, the many empty
// pairs between two clusters get too much weight.
std::vector<double> traffic_features(const Incidence& incidence, Span counts);

inline constexpr int kTransitionFeatures = 8;

// For each transition of a chain: the logarithms of both ends' totals, of the rest of its column,
// of the reverse count in two forms, and of the numbers of ways out and in; and whether it is a
// round trip. A row's total is given, so it may be used; the rest of the row would then give the
// count away.
std::vector<double> transition_features(const ChainStructure& chain, Span counts);

}  // namespace opshift::detail
