#include "linalg/conjugate_gradients.hpp"

#include "runtime/parallel.hpp"

namespace opshift::detail {

void ConjugateGradients::start(const Solver& preconditioner) {
  preconditioner_ = &preconditioner;
  steps = 0;
  initial = residual = preconditioner.begin(residual_, work_);
  previous_residual = load = energy = direction_energy_ = overlap_ = 0;
  for (int lane = 0; lane < kLanes; ++lane) broken[lane] = !(initial[lane] >= 0);
}

void ConjugateGradients::step(const Product& matrix, Block& x) {
  checkpoint();
  Lanes keep = ratio(residual, previous_residual);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (broken[lane] || exhausted(lane)) keep[lane] = 0;
  }
  preconditioner_->finish(work_, steps > 0 ? &keep : nullptr, direction_);
  const Lanes curvature = matrix.apply(direction_, work_);
  if (steps == 0) first_curvature = curvature;

  Lanes length = ratio(residual, curvature);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!exhausted(lane) && !(curvature[lane] > 0)) broken[lane] = true;
    if (broken[lane] || exhausted(lane)) length[lane] = 0;
  }
  steps == 0 ? scale(length, direction_, x) : combine(1, x, length, direction_, x);
  combine(1, residual_, 0 - length, work_, residual_);

  // The residual is orthogonal to x and to the earlier directions.
  overlap_ = keep * overlap_;
  direction_energy_ = residual + keep * keep * direction_energy_;
  energy = energy + length * (2 * overlap_ + length * direction_energy_);
  overlap_ = overlap_ + length * direction_energy_;
  load = load + length * residual;

  checkpoint();
  previous_residual = residual;
  residual = preconditioner_->begin(residual_, work_);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!(residual[lane] >= -1e-14 * initial[lane])) broken[lane] = true;
  }
  ++steps;
}

bool ConjugateGradients::solve(const Product& matrix, const Solver& preconditioner, const Block& b,
                               double share, int most_steps, Block& x) {
  scale(1, b, residual_);
  start(preconditioner);
  while (steps < most_steps) {
    step(matrix, x);
    bool done = true;
    for (int lane = 0; lane < kLanes; ++lane) {
      if (broken[lane]) return false;
      done &= residual[lane] <= share * initial[lane];
    }
    if (done) return true;
  }
  return false;
}

}  // namespace opshift::detail
