// The experts' shares of the prior, fitted by EM.
//
// The last expert is the outlier, which knows nothing. It keeps a share whatever the data say, so
// that a lone weak edge is believed; and it starts with a few observations to its name, so that it
// prevails where there is little to learn from.
#pragma once

#include <cmath>

#include "linalg/block.hpp"

namespace opshift::detail {

// One number per expert, in whole groups of lanes. The outlier's is the last of all.
template <int Groups>
struct Experts : std::array<Lanes, Groups> {
  static_assert(Groups <= 3, "the most that mixture_sums takes");
  double& outlier() { return this->back().back(); }
  double outlier() const { return this->back().back(); }
  double dot(const Experts& other) const {
    Lanes sum;
    for (int g = 0; g < Groups; ++g) sum = sum + (*this)[g] * other[g];
    return total(sum);
  }

  // Before any data: the outlier alone.
  static Experts ignorant() {
    Experts shares{};
    shares.outlier() = 1;
    return shares;
  }
  static Experts even() {
    Experts shares{};
    shares.fill(1.0 / (Groups * kLanes));
    return shares;
  }

  // Improves these shares, given each observation's density under each expert. Plain EM would take
  // thousands of steps to tell neighbouring widths apart, so the steps have momentum.
  template <class Allocator>
  void fit(const std::vector<Experts, Allocator>& densities, int steps) {
    constexpr double kOutlierFloor = 2e-4;
    const double count = double(densities.size()), credit = 1 + 150 / (count + 1);
    Experts velocity{};  // of the logarithms
    for (int step = 0; step < steps; ++step) {
      Experts gains{};
      kernels().mixture_sums(Index(densities.size()), Groups,
                             reinterpret_cast<const double*>(densities.data()),
                             this->front().data(), gains.front().data());
      gains.outlier() += credit / outlier();
      const double momentum = step + 2 < steps ? step / (step + 3.0) : 0;
      double sum = 0;
      for (int g = 0; g < Groups; ++g) {
        for (int k = 0; k < kLanes; ++k) {
          const double pull = std::log(gains[g][k] / (count + credit) + 1e-9);
          double& speed = velocity[g][k];
          speed = pull + (speed * pull > 0 ? momentum * speed : 0);
          sum += (*this)[g][k] = (*this)[g][k] * std::exp(std::clamp(speed, -2.0, 2.0)) + 1e-9;
        }
      }
      const double kept = std::max(outlier() / sum, kOutlierFloor);
      const double rest = (1 - kept) / std::max(sum - outlier(), 1e-12);
      for (Lanes& group : *this) group = rest * group;
      outlier() = kept;
    }
  }
};

}  // namespace opshift::detail
