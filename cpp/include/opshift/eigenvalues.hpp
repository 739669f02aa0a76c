// Natural frequencies and rates of decay, as a quantity.
#pragma once

#include "opshift/estimate.hpp"

namespace opshift::quantities {

// The `count` lowest eigenvalues of A v = lambda M v, ascending, in Solution::arrays. A is the
// model's matrix, which must be symmetric, and the mass M is known. The load is ignored. Each part
// that floats has an eigenvalue of zero, and those are left out.
//
// The mass is one value or a diagonal. It is over the unknowns, or over all the nodes of a Graph or
// of Elements, grounded or not. On a grid it is per unit of volume, as the matrix's rows are.
//
// For a Solid it is a density: one value, or one for each cell. A cell's corners share its mass
// equally, and a cell that bears no load has none. Under a transfer, a cell with less than a tenth
// of the typical modulus counts as partly empty, and its mass falls in proportion to its modulus.
Quantity eigenvalues(int count, double mass = 1);
Quantity eigenvalues(int count, std::vector<double> mass);
// With a symmetric positive definite matrix, for any model but a Solid.
Quantity eigenvalues(int count, SparseMatrix mass);

}  // namespace opshift::quantities
