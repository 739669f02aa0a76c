// How much more a chain's counts scatter between periods than independent steps would.
//
// Memory and seasons show little in any one transition. They show in the steps' drift along the
// chain's slow modes, and those decide passage times. So do the overlaps of lagged steps.
#include "linalg/mix.hpp"
#include "noise/fit.hpp"

namespace opshift::detail {

constexpr int kSmoothingSteps = 24;
constexpr double kFewestFreedoms = 20, kClear = 2.5;  // standard errors

noise::Fit fit_steps(const DenseMatrix& counts, const Transitions& t, const Placement& placement) {
  const size_t states = t.leaving.starts.size() - 1, size = t.pairs.size();
  const auto count = [&](int period, size_t e) {
    const double value = counts.values[period * size + e];
    return placement.measured(Index(e)) && value > 0 ? value : 0;
  };
  std::vector<double> chances(size, 0.0), totals(states, 0.0), ways(states, -1.0), visits = ways;
  for (size_t e = 0; e < size; ++e) {
    for (int period = 0; period < counts.rows; ++period) chances[e] += count(period, e);
    totals[t.pairs[e][0]] += chances[e], ways[t.pairs[e][0]] += chances[e] > 0;
  }
  for (size_t e = 0; e < size; ++e) chances[e] /= chances[e] > 0 ? totals[t.pairs[e][0]] : 1;

  // Eight random functions of the state, smoothed by the lazy chain; and their means a step on.
  std::vector<Lanes> modes(states), ahead;
  for (size_t k = 0; k < states * kLanes; ++k)
    modes[k / kLanes][k % kLanes] = double(random_bits(0, k) % 1024);
  for (int step = 0; step <= kSmoothingSteps; ++step) {
    for (size_t i = 0; step > 0 && i < states; ++i)
      modes[i] = totals[i] > 0 ? 0.5 * (modes[i] + ahead[i]) : modes[i];
    ahead.assign(states, 0.0);
    for (size_t e = 0; e < size; ++e)
      ahead[t.pairs[e][0]] = ahead[t.pairs[e][0]] + chances[e] * modes[t.pairs[e][1]];
  }

  double least = 1;
  for (const double value : counts.values) least = value > 0 ? std::min(least, value) : least;
  double pearson = 0, freedom = 0;
  Lanes drifts, expected;
  for (int period = 0; period < counts.rows; ++period) {
    std::vector<double> own(states, 0.0);
    for (size_t e = 0; e < size; ++e) own[t.pairs[e][0]] += count(period, e);
    for (size_t i = 0; i < states; ++i) visits[i] += own[i] > 0;
    Lanes drift;
    for (size_t e = 0; e < size; ++e) {
      const auto [from, to] = t.pairs[e];
      const double mean = own[from] * chances[e];
      if (!(mean > 0)) continue;
      const Lanes step = modes[to] - ahead[from];
      pearson += std::pow(count(period, e) - mean, 2) / mean;
      drift = drift + count(period, e) * step;
      expected = expected + mean * (1 - own[from] / totals[from]) * step * step;
    }
    drifts = drifts + drift * drift;
  }
  for (size_t i = 0; i < states; ++i) freedom += totals[i] > 0 ? ways[i] * visits[i] : 0;
  noise::Fit fit;
  fit.repeats = counts.rows, fit.counts = true, fit.unit = fit.dispersion = 1;
  if (freedom < kFewestFreedoms) return fit;
  // Steps that repeat themselves exactly say nothing of the next ones.
  if (std::abs(pearson / freedom - 1) > kClear * std::sqrt(2 / freedom))
    fit.unit = std::max(pearson / freedom, least / 2);
  fit.dispersion = std::max(fit.unit, total(ratio(drifts, expected)) / kLanes);
  fit.error = 1 / std::sqrt(2 * (counts.rows - 1.0));
  return fit;
}

}  // namespace opshift::detail
