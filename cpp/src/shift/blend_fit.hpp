// The least-squares problem of the blend: the c that minimises E|sum_j c_j K_j q - y|^2.
#pragma once

#include "shift/problem.hpp"

namespace opshift::detail {

// Even and odd samples fill separate columns, so that each half can judge the other's fit. Term 0
// is the plain inverse.
class BlendFit {
 public:
  enum Half { kEven, kOdd, kBoth };
  using Coefficients = std::vector<double>;

  // `denoises` tells whether the last term is the denoised inverse.
  BlendFit(int terms, bool denoises) : terms_(terms), denoises_(denoises) {}
  int width() const { return column(kBoth, 0); }

  // A sample's numbers: (K_i q)^T A (K_j q), (K_i q)^T q and y^T q.
  int gram(int i, int j) const {
    return std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
  }
  int load(int i) const { return gram(terms_, 0) + i; }
  int target() const { return load(terms_); }
  // With boundary values, y is less the error that the denoised matrix leaves in their part, and
  // this is how much more error the plain solve has for solving that part with its own matrix.
  int gap() const { return target() + 1; }
  void add(std::vector<Lanes>& columns, int number, const Lanes& values) const;

  Coefficients fit(const Moments& moments, Half half = kBoth) const {
    return solve(moments, half, choose(moments, half));
  }
  // The share of the plain solve's error that `c` removes.
  Estimate reduction(const Moments& moments, const Coefficients& c) const;
  // The share by which the fit lowers q^T x, which for a single term is beta.
  Estimate shrinkage(const Moments& moments) const;
  // The error that Monte Carlo noise in c is expected to add, as a share of the blend's error.
  double noise_cost(const Moments& moments) const;
  // How much less error all terms leave than term 0 alone, each half judged by the other's fit, as
  // a share of the plain solve's error.
  Estimate held_out_advantage(const Moments& moments) const;
  // False if the noise is so small that round-off hides the plain solve's error.
  bool resolves_error(const Moments& moments) const;

 private:
  int column(int half, int number) const { return kFirstOwnColumn + half * (gap() + 1) + number; }
  void append(Combination& sum, Half half, int number, double coefficient) const;
  Combination error(Half half, const Coefficients& c, double sign = 1) const;
  // Of a fit that leaves the boundary values to the sample's own matrix.
  Combination plain_error(Half half, const Coefficients& c = {1.0}) const;
  Combination gradient(const Coefficients& c, const Coefficients& direction) const;
  using Terms = std::vector<int>;
  Terms choose(const Moments& moments, Half half) const;
  // Directions that the samples cannot tell apart stay as in the plain solve.
  Coefficients solve(const Moments& moments, Half half, const Terms& used) const;
  // Vectors v with sum v v^T = G^+.
  std::vector<Coefficients> inverse_root(const Moments& moments, Half half,
                                         const Terms& used) const;

  int terms_;
  bool denoises_;
};

}  // namespace opshift::detail
