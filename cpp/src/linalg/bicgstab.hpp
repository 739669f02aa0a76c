// BiCGSTAB (van der Vorst, 1992) on eight systems S x = b at once, for matrices near A.
#pragma once

#include "linalg/solver.hpp"

namespace opshift::detail {

// It runs on A^-1 S, so that a residual is about as large as the error in x.
class Bicgstab {
 public:
  explicit Bicgstab(int size) : r_(size) {}

  // Starts from A^-1 b, and stops at `tolerance` times the residual there. Returns which lanes got
  // that far. x may be b.
  std::array<bool, kLanes> solve(const Product& matrix, const Solver& near, const Block& b,
                                 double tolerance, int most_steps, Block& x);

  int steps = 0;  // each solves twice with A

 private:
  Block r_, shadow_ = r_, p_ = r_, v_ = r_, t_ = r_, work_ = r_;
};

}  // namespace opshift::detail
