// The verb `propagate`: intervals for what the user computes from the coefficients. Nothing is
// solved here, so the model need not be solvable.
#pragma once

#include "estimate/intervals.hpp"

namespace opshift::detail {

class Propagation final : Subject {
 public:
  // Fits the posterior, and calls the function once.
  Propagation(const Model& model, Computation function, double level, double rtol,
              const Options& options, bool intervals = true);

  Propagated run(const Remote& remote = {}) const;
  std::vector<Moments> blocks(int stage, Index first, Index last) const;  // as a Job's

 private:
  std::vector<double> read(Span values, int threads) const override;
  Range range(Index) const override { return {}; }
  Scale scale(Index reading) const override;

  Model model_;
  Computation function_;
  Precision precision_;
  Options options_;
  bool intervals_;
  Report report_;
  std::vector<double> coefficients_;  // the centre's
  std::optional<Ensemble> ensemble_;
  std::optional<Bootstrap> bootstrap_;
};

}  // namespace opshift::detail
