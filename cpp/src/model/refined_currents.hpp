// Currents where the drop across a very strong edge is lost in the rounding of the potentials.
#pragma once

#include "model/currents.hpp"
#include "model/forcing.hpp"

namespace opshift::detail {

// As `load_currents`, for the solution x under `forcing`. It solves again if digits were lost.
Currents refined_currents(const System& system, const Forcing& forcing, Span x);

// Whether the potentials of the pairs' unit currents lose some edge's drop.
bool loses_drops(const System& system, const Pairs& pairs);
// As `pair_currents`, but refined. The pair's ends are these unknowns, where -1 is the ground.
Currents refined_currents(const System& system, const Pairs& pairs, size_t pair,
                          std::array<int, 2> ends);

}  // namespace opshift::detail
