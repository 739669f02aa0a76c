// The largest eigenvalue of A^-1 S, for eight matrices S at once.
#pragma once

#include <functional>

#include "linalg/solver.hpp"

namespace opshift::detail {

// The power method, with each estimate taken from the span of all iterates so far (Lanczos), which
// needs about the square root of the steps. The estimates rise to the eigenvalue from below.
//
// `start` holds a random block, and is spoiled, as are the three `work` blocks. `solve` replaces b
// with A^-1 b.
Lanes largest_eigenvalue(const Product& sample, const Product& observed,
                         const std::function<void(Block&)>& solve, Block& start,
                         std::array<Block*, 3> work, double tolerance);

}  // namespace opshift::detail
