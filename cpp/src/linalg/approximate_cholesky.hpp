// A sparse approximate factor of a graph's matrix, to precondition conjugate gradients.
//
// Eliminating a node joins all its neighbours. Here a random tree on them, with the same mean,
// stands for that clique (Kyng and Sachdeva, 2016; Gao, Kyng and Spielman, 2023), so no edge is
// ever added. All weights stay positive, at any contrast.
#pragma once

#include "linalg/cholesky.hpp"

namespace opshift::detail {

class ApproximateCholesky final : public FactorSolver {
 public:
  // An entry's error, relative to the largest entry, may be this many times the energy error.
  static constexpr double kEntrySlack = 100;

  // `values` must have row sums. The random numbers are fixed, so the factor is too.
  ApproximateCholesky(std::shared_ptr<const Pattern> pattern, MatrixValues values);

  // The most that making and keeping one usually takes.
  static double predicted_bytes(const Pattern& pattern) {
    return 120.0 * double(pattern.entries()) + 130.0 * pattern.size;
  }
  double bytes() const { return 12.0 * double(values_.size()) + 48.0 * pattern_->size; }

  bool exact() const override { return false; }
  bool solve_vector(double* x, double accuracy) const override;

 private:
  FactorView view() const override;
  void group_by_height(size_t first);  // the columns from this one on
  // z = M^-1 r, in the factor's order. Returns r^T z.
  template <bool kLarge>
  double precondition(const Buffer<double>& r, Buffer<double>& z) const;
  // y = A x. Returns x^T y.
  double multiply(const Buffer<double>& x, Buffer<double>& y) const;

  std::shared_ptr<const Pattern> pattern_;
  MatrixValues matrix_;
  std::vector<int> permutation_;
  Buffer<Panel> panels_;  // of one column each
  Buffer<int> rows_, heights_;
  Buffer<double> values_, pivots_;
};

}  // namespace opshift::detail
