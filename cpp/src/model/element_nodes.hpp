// The nodes of finite elements, found from where their degrees of freedom lie.
#pragma once

#include <optional>

#include "linalg/multigrid/level.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

// Degrees of freedom at one point form a node. Taken in ascending order, they are a potential or
// the displacements along the axes, if every element then takes no energy to move as a whole.
// Otherwise, as for beams and plates, there is no result. `slots` gives each one's unknown.
std::optional<Nodes> find_nodes(const Elements& elements, const std::vector<int>& slots);

}  // namespace opshift::detail
