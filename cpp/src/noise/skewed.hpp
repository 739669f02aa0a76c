// Generalised gamma factors of mean 1: a constant times G^(1 / skew), where G is gamma with the
// standard deviation spread |skew|. `spread` is about the deviation of the factor's logarithm. A
// skew of 1 is the gamma law, 0 the log-normal, and -1 the inverse gamma.
#pragma once

#include "opshift/noise.hpp"

namespace opshift::detail {

class Skewed {
 public:
  explicit Skewed(double skew);

  double widest() const { return widest_; }
  double log_mean(double spread) const;
  double log_variance(double spread) const;
  double fourth_cumulant(double spread) const;  // of the logarithm
  double variance(double spread) const;
  // The spread at which a function that rises with it has this value.
  double solve(const std::function<double(double)>& rising, double value) const;
  double with_variance(double value) const {
    return solve([&](double spread) { return variance(spread); }, value);
  }
  // E[log] of the mean of several factors, and the spread of the one factor that has the same.
  double log_mean_of(double repeats, double spread) const;
  double spread_of(double repeats, double spread) const {
    return solve([&](double s) { return -log_mean(s); }, -log_mean_of(repeats, spread));
  }

  NoisePtr law(std::vector<double> spreads) const;

 private:
  // log E[G^(power / skew)]
  double cumulants(double spread, double power) const;

  double skew_, widest_;
};

}  // namespace opshift::detail
