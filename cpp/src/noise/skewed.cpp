#include "noise/skewed.hpp"

#include <algorithm>
#include <cmath>

#include "noise/wrapped.hpp"

namespace opshift::detail {
namespace {

constexpr double kLeastSkew = 0.05;  // as good as log-normal
constexpr double kStep = 1e-2;       // of numerical derivatives

}  // namespace

// A negative skew has a variance only up to some spread.
Skewed::Skewed(double skew)
    : skew_(std::copysign(std::max(std::abs(skew), kLeastSkew), skew)),
      widest_(skew_ > 0 ? std::min(3 / skew_, 4.0) : std::sqrt(-0.45 / skew_)) {}

// By Stirling's series, in a form that does not cancel for a large shape.
double Skewed::cumulants(double spread, double power) const {
  if (spread < 1e-100) return 0;
  const double x = power / skew_;
  double shape = std::pow(spread * skew_, -2), sum = 0;
  for (; std::min(shape, shape + x) < 8; ++shape)
    sum += x * std::log1p(1 / shape) - std::log1p(x / shape);
  return sum + (shape + x - 0.5) * std::log1p(x / shape) - x - x / (12 * shape * (shape + x));
}

double Skewed::log_mean(double spread) const {
  return (cumulants(spread, kStep) - cumulants(spread, -kStep)) / (2 * kStep) -
         cumulants(spread, 1);
}

double Skewed::log_variance(double spread) const {
  return (cumulants(spread, kStep) + cumulants(spread, -kStep)) / (kStep * kStep);
}

double Skewed::fourth_cumulant(double spread) const {
  const auto even = [&](double power) {
    return cumulants(spread, power) + cumulants(spread, -power);
  };
  const double step = std::min(0.2, 0.1 / std::abs(skew_ * spread * spread));
  return (even(2 * step) - 4 * even(step)) / std::pow(step, 4);
}

double Skewed::variance(double spread) const {
  return std::expm1(cumulants(spread, 2) - 2 * cumulants(spread, 1));
}

// By E[log m] = the integral of exp(-u) - E[exp(-u m)] over log u, with the trapezoidal rule for
// both.
double Skewed::log_mean_of(double repeats, double spread) const {
  if (repeats == 1) return log_mean(spread);
  if (spread < 0.1) return log_mean(with_variance(variance(spread) / repeats));
  const double shape = std::pow(spread * skew_, -2),
               step = std::min(spread, 1 / std::abs(skew_)) / 2;
  const auto log_density = [&](double x) { return shape * (skew_ * x - std::expm1(skew_ * x)); };
  std::vector<std::pair<double, double>> atoms;  // (factor, chance)
  double sum = 0, mean = 0;
  for (const int side : {-1, 1}) {
    for (double x = side * step / 2; log_density(x) + std::max(x, 0.0) > -25 && std::abs(x) < 60;
         x += side * step) {
      const auto& [factor, chance] = atoms.emplace_back(std::exp(x), std::exp(log_density(x)));
      sum += chance, mean += chance * factor;
    }
  }
  constexpr double kLogStep = 0.5;
  double integral = 0;
  for (double log = -14, transform = 1; transform > 1e-12 && log < 60; log += kLogStep) {
    transform = 0;
    for (const auto& [factor, chance] : atoms)
      transform += chance / sum * std::exp(-std::exp(log) * factor * sum / mean / repeats);
    transform = std::pow(transform, repeats);
    integral += kLogStep * (std::exp(-std::exp(log)) - transform);
  }
  return integral;
}

double Skewed::solve(const std::function<double(double)>& rising, double value) const {
  constexpr double kSmall = 1e-4;  // below it they go as the square, and rounding would show
  if (const double small = rising(kSmall); value <= small)
    return kSmall * std::sqrt(std::max(value, 0.0) / small);
  double low = kSmall, high = widest_;
  for (int step = 0; step < 40; ++step) {
    const double middle = std::sqrt(low * high);
    (rising(middle) < value ? low : high) = middle;
  }
  return low;
}

NoisePtr Skewed::law(std::vector<double> spreads) const {
  for (double& spread : spreads) spread = std::min(spread, widest_) * std::abs(skew_);
  return scaled(
      noise::power(noise::gamma(spreads), 1 / skew_),
      [*this](double std) { return -cumulants(std / std::abs(skew_), 1); }, true);
}

}  // namespace opshift::detail
