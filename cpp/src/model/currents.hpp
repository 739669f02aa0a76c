// A node's current is half of all that enters and leaves it: along edges, from its source, by
// decay, and into the ground.
#pragma once

#include "model/pairs.hpp"
#include "opshift/estimate.hpp"

namespace opshift::detail {

// Each of these needs a system with edges. Pairs must have been prepared with it.
Currents load_currents(const System& system, const Drive& drive, Span x);
// Under a unit current between one of the pairs.
Currents pair_currents(const System& system, const Pairs& pairs, size_t pair);
// The sum of those over all the pairs, found much faster.
Currents summed_currents(const System& system, const Pairs& pairs, int threads);

// An empty sum counts as zero.
void operator+=(Currents& sum, const Currents& more);

}  // namespace opshift::detail
