// Meshes with several kinds of element, such as triangles with quadrilaterals.
#pragma once

#include "opshift/model.hpp"

namespace opshift {

// Appends elements of `width` nodes each. `dofs` and `matrices` are laid out as in Elements, whose
// width becomes that of the widest block. A narrower element repeats its last node, with zeros in
// its matrix. The elements' coefficients or groups follow in the order of the blocks.
void add_block(Elements& elements, int width, const std::vector<int>& dofs, Span matrices);

}  // namespace opshift
