// Preconditioned conjugate gradients on eight systems S x = b at once.
#pragma once

#include "linalg/solver.hpp"

namespace opshift::detail {

// With A the preconditioner's matrix, the scalars follow from the recurrences at no cost.
class ConjugateGradients {
 public:
  explicit ConjugateGradients(int size) : residual_(size), direction_(size), work_(size) {}

  // Write b here before `start`.
  Block& right_hand_side() { return residual_; }
  // Free for the caller's use outside a run.
  Block& work() { return work_; }

  void start(const Solver& preconditioner);
  // One step, which updates x; the first overwrites it.
  void step(const Product& matrix, Block& x);

  // Runs from `start` until r^T A^-1 r <= share * b^T A^-1 b in every lane. False if it did not.
  bool solve(const Product& matrix, const Solver& preconditioner, const Block& b, double share,
             int most_steps, Block& x);

  // The last search direction: A^-1 b after the first step.
  const Block& direction() const { return direction_; }
  // Whether nothing but round-off is left in this lane.
  bool exhausted(int lane) const { return residual[lane] <= 1e-26 * initial[lane]; }

  int steps = 0;
  Lanes initial;            // b^T A^-1 b
  Lanes residual;           // r^T A^-1 r
  Lanes previous_residual;  // the same, a step earlier
  Lanes first_curvature;    // y^T S y for y = A^-1 b
  Lanes load;               // x^T b
  Lanes energy;             // x^T A x
  // Lanes whose matrix, or the preconditioner, proved not to be positive definite. They stand
  // still.
  std::array<bool, kLanes> broken = {};

 private:
  const Solver* preconditioner_ = nullptr;
  Block residual_, direction_, work_;
  Lanes direction_energy_, overlap_;  // p^T A p and x^T A p
};

}  // namespace opshift::detail
