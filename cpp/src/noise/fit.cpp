#include "noise/fit.hpp"

#include <algorithm>

namespace opshift::detail {
namespace {

constexpr size_t kMostBins = 12, kFewestPerBin = 12;
constexpr double kClear = 4;  // standard errors
// What is believed of the skew beforehand: between log-normal and gamma, or not far off.
constexpr double kUsualSkew = 0.5, kSkewDeviation = 0.7;

}  // namespace

// The relative variance is unit / mean + std^2. Bins make the fit blind to the means' own noise.
void fit_levels(std::vector<Group> groups, double share, noise::Fit& fit) {
  struct Bin {
    double inverse = 0, variance = 0, freedom = 0;
  };
  std::stable_sort(groups.begin(), groups.end(),
                   [](auto& a, auto& b) { return a.level < b.level; });
  const double typical = groups[groups.size() / 2].mean;
  std::vector<Bin> bins(std::clamp<size_t>(groups.size() / kFewestPerBin, 1, kMostBins));
  for (size_t k = 0; k < bins.size(); ++k) {
    auto first = groups.begin() + k * groups.size() / bins.size(),
         last = groups.begin() + (k + 1) * groups.size() / bins.size();
    if (share < 1) {
      std::stable_sort(first, last, [](auto& a, auto& b) { return a.roughness < b.roughness; });
      last = first + 1 + Index(share * double(last - first));
    }
    Bin& bin = bins[k];
    for (; first < last; ++first) {
      bin.freedom += first->freedom, bin.variance += first->freedom * first->variance;
      bin.inverse += first->freedom * typical / first->mean;
    }
    bin.inverse /= bin.freedom, bin.variance /= bin.freedom;
    const double level = typical / bin.inverse;
    fit.scatter.push_back({level, level * std::sqrt(bin.variance)});
  }
  double slope = 0, constant = 1, evidence = 0, flat = 0;
  for (int round = 0; round < 12; ++round) {  // least squares, weighted by its last fit
    double w = 0, x = 0, y = 0, xx = 0, xy = 0;
    for (const Bin& bin : bins) {
      const double weight = bin.freedom / (2 * std::pow(slope * bin.inverse + constant, 2));
      w += weight, x += weight * bin.inverse, y += weight * bin.variance;
      xx += weight * bin.inverse * bin.inverse, xy += weight * bin.inverse * bin.variance;
    }
    if (round == 0) flat = y / w;
    if (!(y > 0)) return;
    const double spread = xx - x * x / w;
    slope = spread > 1e-6 * xx ? std::max(0.0, (xy - x * y / w) / spread) : fit.counts ? y / x : 0;
    evidence = slope * std::sqrt(std::max(spread, 0.0));
    constant = (y - slope * x) / w;
    if (constant < 0) constant = 0, slope = xy / xx;
    if (fit.counts && slope < 0.1 * y / x) slope = 0.1 * y / x, constant = 0.9 * y / w;
  }
  if (!fit.counts && evidence < kClear) slope = 0, constant = flat;
  fit.unit = slope * typical, fit.std = std::sqrt(constant), fit.counts |= slope > constant;
}

std::pair<double, double> weigh_skew(double third, double error, double log_variance) {
  const double unit = log_variance * log_variance;
  const double trust = error > 0 ? std::pow(unit / error, 2) : 0,
               prior = std::pow(kSkewDeviation, -2);
  const double skew =
      (prior * kUsualSkew - (trust > 0 ? trust * third / unit : 0)) / (prior + trust);
  return {std::clamp(skew, -std::min(1.5, 0.25 / log_variance), 2.5), 1 / std::sqrt(prior + trust)};
}

}  // namespace opshift::detail
