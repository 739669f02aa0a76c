// Where a graph's weights lie so far apart that rounding matters.
#pragma once

#include "model/structure.hpp"

namespace opshift::detail {

// Both are for a structure that `has_edges`.

// The least and the greatest of the positive weights and decays.
std::array<double, 2> weight_range(const Structure& structure, Span parameters,
                                   const double* dispersion);

// Whether some group of nodes is tied to the rest so weakly that the tie is lost in the rounding of
// the group's diagonal entries. A solver that works with those entries cannot find its level.
bool has_faint_tie(const Structure& structure, Span parameters, const double* dispersion,
                   const LooseParts& loose);

}  // namespace opshift::detail
