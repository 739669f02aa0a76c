#include "linalg/power_method.hpp"

#include <cmath>
#include <utility>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostSteps = 120;
constexpr int kStepsPerCheck = 4;

// Of the tridiagonal matrices, by bisection: x is above the spectrum when x I - T has positive
// pivots. `coupling[k]` joins rows k - 1 and k.
Lanes top_eigenvalue(const std::vector<Lanes>& diagonal, const std::vector<Lanes>& coupling,
                     Lanes low) {
  Lanes high = low;
  for (size_t k = 0; k < diagonal.size(); ++k) {
    const Lanes reach = diagonal[k] + coupling[k] + coupling[k + 1];
    for (int lane = 0; lane < kLanes; ++lane) high[lane] = std::max(high[lane], reach[lane]);
  }
  for (int halving = 0; halving < 30; ++halving) {
    const Lanes middle = 0.5 * (low + high);
    Lanes pivot = 1, lowest = 1;
    for (size_t k = 0; k < diagonal.size(); ++k) {
      for (int lane = 0; lane < kLanes; ++lane) {
        pivot[lane] =
            middle[lane] - diagonal[k][lane] - coupling[k][lane] * coupling[k][lane] / pivot[lane];
        lowest[lane] = std::min(lowest[lane], pivot[lane]);
      }
    }
    for (int lane = 0; lane < kLanes; ++lane) (lowest[lane] > 0 ? high : low)[lane] = middle[lane];
  }
  return low;
}

}  // namespace

Lanes largest_eigenvalue(const Product& sample, const Product& observed,
                         const std::function<void(Block&)>& solve, Block& start,
                         std::array<Block*, 3> work, double tolerance) {
  // u is the newest iterate and v = A u. They are left unscaled, with the A-norm `norm`.
  Block *u = &start, *next = work[0], *v = work[1], *earlier = work[2];
  std::vector<Lanes> diagonal, coupling;
  Lanes estimate, earlier_reciprocal;
  for (int step = 0;; ++step) {
    checkpoint();
    Lanes norm = observed.apply(*u, *v);
    for (double& value : norm) value = step == 0 || value > 1e-14 ? std::sqrt(value) : 0;
    coupling.push_back(step == 0 ? 0 : norm);
    const bool exhausted = norm == Lanes(0);
    if (step > 0 && (exhausted || step % kStepsPerCheck == 0)) {
      const Lanes before = std::exchange(estimate, top_eigenvalue(diagonal, coupling, estimate));
      bool settled = true;
      for (int lane = 0; lane < kLanes; ++lane) {
        settled &= estimate[lane] - before[lane] <= tolerance * estimate[lane];
      }
      if (settled || exhausted || step >= kMostSteps) return estimate;
    }
    const Lanes reciprocal = ratio(1, norm);
    diagonal.push_back(sample.apply(*u, *next) * reciprocal * reciprocal);
    combine(reciprocal, *next, 0 - diagonal.back() * reciprocal, *v, *next);
    if (step > 0) combine(1, *next, 0 - norm * earlier_reciprocal, *earlier, *next);
    solve(*next);
    std::swap(u, next);
    std::swap(v, earlier);
    earlier_reciprocal = reciprocal;
  }
}

}  // namespace opshift::detail
