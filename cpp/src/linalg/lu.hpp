// Sparse LU factorisations, for matrices that are not symmetric.
#pragma once

#include "linalg/analysis.hpp"
#include "linalg/solver.hpp"

namespace opshift::detail {

// For a matrix with row sums, which needs no pivoting: L D U on the symmetric pattern's analysis.
// It solves in lanes, as Cholesky does.
std::unique_ptr<const Solver> dominant_lu(std::shared_ptr<const Analysis> analysis,
                                          const Pattern& pattern, const MatrixValues& values);

// For any regular matrix: Eigen's, with partial pivoting.
std::unique_ptr<const Solver> pivoted_lu(const SparseMatrix& matrix);

}  // namespace opshift::detail
