// The solvers besides Cholesky: the user's preconditioner, and the pseudo-inverse.
#pragma once

#include "model/structure.hpp"

namespace opshift::detail {

std::unique_ptr<const Solver> as_preconditioner(OperatorPtr inverse, int size);

// Ties one unknown of each loose part to the ground. That makes the matrix definite, and changes a
// solution only by a constant on each part if the load sums to zero there.
void pin(const LooseParts& loose, MatrixValues& values);

// Subtracts each loose part's mean.
void remove_means(const LooseParts& loose, Block& x);

// The pseudo-inverse, from a solver for the pinned matrix. `loose` must outlive it.
std::unique_ptr<const Solver> as_pseudo_inverse(std::unique_ptr<const Solver> pinned,
                                                const LooseParts& loose);

}  // namespace opshift::detail
