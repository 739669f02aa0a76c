// The experts on the true rate behind a Poisson count. Each has the predicted rate as its mean.
//
//   sparse      the rate is zero, or else gamma around the prediction plus one of eight amounts
//   log-normal  of eight widths, each built from eight narrow gamma laws
//   gamma       of seven shapes
//   outlier     flat in the logarithm
//
// All are made of gamma laws, so the count's law is negative binomial, and the posterior is a
// mixture of gamma laws again.
#pragma once

#include "opshift/noise.hpp"
#include "prior/experts/mixture.hpp"

namespace opshift::detail {

enum RateGroup { kSparse, kLogNormal, kGamma, kRateGroups };
using RateShares = Experts<kRateGroups>;

// What is believed of a rate, given its count: a mixture of gamma laws, and of zero.
struct RatePosterior {
  std::array<Lanes, kRateGroups> weights, shapes, scales;
  double whole = 1;  // the weights' sum, and the weight of zero

  // The mean, and the mean square.
  std::array<double, 2> moments() const;
  double draw(Stream& stream) const;
};

class RateExperts {
 public:
  // The groups before `first` are left out. The count is as exact as a Poisson count that is
  // `worth` times as large. The outlier spreads over `log_range` in the logarithm.
  RateExperts(RateGroup first, double count, double predicted, double worth, double log_range);

  // Of the count, under each expert.
  RateShares densities() const;
  // 1 / the variance of count / prediction, under the experts that explain the count. `noise` is
  // the part of that variance that counting adds.
  double information(const RateShares& shares, const RateShares& densities, double noise) const;

  // Replaces the log-normal experts' shares with those of their parts, as `posterior` takes them.
  static RateShares by_part(RateShares shares);
  RatePosterior posterior(const RateShares& parts) const;

 private:
  RateGroup first_;
  double count_, predicted_, worth_;                  // the first two are multiplied by the worth
  std::array<Lanes, kRateGroups> means_, densities_;  // of the gamma laws
  Lanes absent_;  // each sparse expert's chance of a zero rate, if the count allows one
};

}  // namespace opshift::detail
