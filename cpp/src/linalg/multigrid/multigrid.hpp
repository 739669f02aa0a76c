// Conjugate gradients, preconditioned by multigrid with plain aggregation.
//
// A *cycle* smooths, solves for the aggregates' motions on the next level, and smooths again.
// Bodies that move rigidly make a level too stiff, so each coarse solve takes two steps of
// conjugate gradients, which find the right scale (the K-cycle of Notay and Vassilevski, 2008).
#pragma once

#include "linalg/multigrid/coarsening.hpp"
#include "linalg/solver.hpp"

namespace opshift::detail {

class Multigrid final : public OneStepSolver {
 public:
  // Of the `size` unknowns, those that no node has are joined to nothing, and have the diagonal
  // entry `apart`.
  Multigrid(std::unique_ptr<Level> finest, int size, double apart, int threads);

  double bytes() const;

  bool exact() const override { return false; }
  Lanes begin(const Block& b, Block& work) const override;
  bool solve_vector(double* x, double accuracy) const override;
  bool solve_from(Span guess, double* x, double accuracy) const override;

 private:
  struct Work;
  void cycle(size_t level, const double* b, double* x, Work& work) const;
  void solve_coarse(size_t level, Work& work) const;
  void start_from(Span guess, double scale, Buffer<double>& x) const;
  double dot(const double* x, const double* y, Index count) const;
  template <class Visit>
  void each_entry(Index count, const Visit& visit) const;

  std::vector<std::unique_ptr<Level>> levels_;
  std::vector<Coarsening> coarsenings_;  // from each level but the last
  std::vector<double> last_inverse_;     // empty if that level's nodes have no links
  int size_, threads_;
  double apart_;
};

}  // namespace opshift::detail
