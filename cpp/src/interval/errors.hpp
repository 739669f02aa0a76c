// The errors that the whole estimator makes around plausible truths.
//
// A sample draws a truth from the posterior, observes it through the noise, denoises that
// observation, and compares the two solutions. The spread of the posterior's draws alone would be
// far too small: they are independent between parameters, and real errors are not. Without a
// posterior, the observation stands for the truth, and the plain solve is the estimator.
//
// The plain solve of each observation is a *witness*: its errors hardly depend on the truth, so
// they are right even where the prior is not.
#pragma once

#include "estimate/estimator.hpp"
#include "interval/readout.hpp"
#include "prior/prior.hpp"

namespace opshift::detail {

// What the samples lie around.
struct Centre {
  std::unique_ptr<const Prior> prior;  // or null
  std::shared_ptr<const System> system;
  std::vector<double> x, values;  // its solution, less the drive's level, and its quantities
  bool denoises = false;          // the samples' observations; otherwise they are solved plainly
  bool witnessed = false;
  bool positive = false;  // x is never under the drive's level, and its errors go by logarithms
};

// The mean and the standard deviation of an error.
struct Scatter {
  double mean, deviation;
};

class ErrorEstimator final : public Estimator {
 public:
  // All must outlive it.
  ErrorEstimator(const Problem& problem, const Forcing& forcing, const Readout& readout,
                 const Centre& centre);

  // Of the blocks that one worker holds, besides one of samples.
  static Index worker_rows(const Structure& structure, bool posterior);

  int width() const override { return kFirstOwnColumn; }
  Index field_rows() const override { return (1 + centre_.witnessed) * side_rows(); }
  std::unique_ptr<Worker> worker() const override;
  // Zero, with the relative error of the intervals' widths.
  Estimate beta(const Moments& moments) const override;
  bool settled(const Moments& moments, double rtol) const override {
    return beta(moments).standard_error <= rtol;
  }
  std::string shortfall(const Moments& moments) const override;

  const Forcing& forcing() const { return forcing_; }
  const Readout& readout() const { return readout_; }
  const Centre& centre() const { return centre_; }

  enum Side { kOwn, kWitness };
  Scatter at_unknown(const Moments& moments, Side side, Index i) const {
    return read(moments, side * side_rows() + i, x_unit_);
  }
  Scatter of_quantity(const Moments& moments, Side side, size_t q) const {
    return read(moments, row(side, q, kError), unit(q));
  }
  // Of log(estimate / truth); nothing unless all had the sign of the centre's value.
  std::optional<Scatter> of_logarithm(const Moments& moments, Side side, size_t q) const;

 private:
  friend class ErrorWorker;
  // A quantity's rows, after those of x. The four powers are of a bounded relative error.
  enum Part { kError, kLogRatio, kOtherSign, kPowers, kParts = kPowers + 4 };
  Index side_rows() const { return problem_.model.size() + Index(readout_.size()) * kParts; }
  Index row(Side side, size_t q, int part) const {
    return side * side_rows() + problem_.model.size() + Index(q) * kParts + part;
  }
  // Errors are summed in units of the centre's values, so that their squares stay in range.
  double unit(size_t q) const { return centre_.values[q] == 0 ? 1 : std::abs(centre_.values[q]); }
  static Scatter read(const Moments& moments, Index row, double unit);

  const Problem& problem_;
  const Forcing& forcing_;
  const Readout& readout_;
  const Centre& centre_;
  NoisePtr scatter_;  // of the truths
  double x_unit_ = 0;
};

}  // namespace opshift::detail
