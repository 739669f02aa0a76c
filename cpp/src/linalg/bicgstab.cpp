#include "linalg/bicgstab.hpp"

#include <cmath>

#include "runtime/parallel.hpp"

namespace opshift::detail {

std::array<bool, kLanes> Bicgstab::solve(const Product& matrix, const Solver& near, const Block& b,
                                         double tolerance, int most_steps, Block& x) {
  const auto apply = [&](const Block& in, Block& out) {
    checkpoint();
    matrix.apply(in, out);
    near.solve(out, work_, out);
  };
  near.solve(b, work_, x);
  apply(x, r_);
  combine(1, x, -1, r_, r_);
  scale(1, r_, shadow_), scale(1, r_, p_);
  Lanes rho = dot(r_, r_), square = rho;
  const Lanes goal = tolerance * tolerance * rho + 1e-26 * dot(x, x);

  std::array<bool, kLanes> done = {}, broken = {};
  // A lane that is finished, or has broken down, takes steps of zero.
  const auto quotient = [&](Lanes top, const Lanes& bottom) {
    for (int lane = 0; lane < kLanes; ++lane) {
      top[lane] = done[lane] || top[lane] == 0 ? 0 : top[lane] / bottom[lane];
      if ((broken[lane] |= !std::isfinite(top[lane]))) top[lane] = 0;
    }
    return top;
  };
  for (steps = 0;; ++steps) {
    bool going = false;
    for (int lane = 0; lane < kLanes; ++lane) {
      done[lane] = square[lane] <= goal[lane];
      going |= !done[lane] && !broken[lane];
    }
    if (!going || steps == most_steps) return done;
    apply(p_, v_);
    const Lanes alpha = quotient(rho, dot(shadow_, v_));
    combine(1, r_, 0 - alpha, v_, r_);
    apply(r_, t_);
    const Lanes omega = quotient(dot(t_, r_), dot(t_, t_));
    combine(1, x, alpha, p_, x);
    combine(1, x, omega, r_, x);
    combine(1, r_, 0 - omega, t_, r_);
    const Lanes next = dot(shadow_, r_), keep = quotient(next, rho) * quotient(alpha, omega);
    combine(keep, p_, 0 - keep * omega, v_, p_);
    combine(1, r_, 1, p_, p_);
    rho = next, square = dot(r_, r_);
  }
}

}  // namespace opshift::detail
