// The nodes of finite elements, found from where their degrees of freedom lie.
#pragma once

#include <optional>

#include "linalg/multigrid/level.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

struct ElementNodes {
  Nodes nodes;
  Lists of_element;  // each element's nodes
  int dimension;     // the number of axes along which the points differ
};

// Degrees of freedom at one point, up to rounding, form a node. Taken in ascending order, they are
// a potential or the displacements along the axes, if every element then takes no energy to move as
// a whole. A potential may also decay, in elements that are `definite`. Otherwise, as for beams and
// plates, there is no result. `slots` gives each degree of freedom's unknown.
std::optional<ElementNodes> find_nodes(const Elements& elements, const std::vector<int>& slots,
                                       const std::vector<char>& definite);

// A column for each rigid motion and a row for each unknown, for another library's multigrid.
DenseMatrix rigid_motions(const Nodes& nodes, int unknowns);

}  // namespace opshift::detail
