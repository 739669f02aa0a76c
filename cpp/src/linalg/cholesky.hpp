// Sparse Cholesky factorisation, in the form P A P^T = L D L^T.
#pragma once

#include <memory>

#include "linalg/analysis.hpp"
#include "linalg/solver.hpp"

namespace opshift::detail {

class Cholesky final : public Solver {
 public:
  // Throws NotPositiveDefiniteError if a pivot is not clearly above its round-off. The result does
  // not depend on `threads`.
  Cholesky(std::shared_ptr<const Analysis> analysis, const Pattern& pattern,
           const MatrixValues& values, int threads);

  bool exact() const override { return true; }
  Lanes begin(const Block& b, Block& work) const override;
  void finish(Block& work, const Lanes* keep, Block& x) const override;
  void whiten(Block& entries, Block& x) const override;
  bool solve_vector(double* x, double accuracy) const override;

  // The columns, ascending, outside which L^-1 P b is zero for any b on these unknowns.
  std::vector<int> reach(const std::vector<int>& unknowns) const;
  // D^-1/2 L^-1 P b in those columns, for `count` loads b on the unknowns. Loads follow one
  // another, and so do the results. It visits no other column, so it is far faster than a solve.
  void half_solve(const std::vector<int>& unknowns, const double* loads, Index count, Block& work,
                  double* results) const;

 private:
  FactorView view() const;
  std::vector<Panel> panels_above(const std::vector<int>& unknowns) const;

  std::shared_ptr<const Analysis> analysis_;
  Buffer<double> values_, pivots_;
};

}  // namespace opshift::detail
