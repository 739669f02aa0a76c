// A mean and its law, from repeated measurements.
#include "noise/repeats.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

Repeats::Repeats(const DenseMatrix& measurements)
    : table(measurements), counts(table.columns, 0.0), mean(counts) {
  require(table.rows >= 0 && table.values.size() == counts.size() * table.rows, "measurements has ",
          table.values.size(), " values for ", table.rows, " x ", table.columns);
  for (Index i = 0; i < size(); ++i) {
    for_each(i, [&](int, double value) {
      require(std::isfinite(value), "measurements holds ", value, "; it must be finite");
      negative |= value < 0;
      mean[i] += (value - mean[i]) / ++counts[i];
    });
    if (counts[i] == 0) mean[i] = std::nan("");
    if (mean[i] > 0) for_each(i, [&](int, double value) { zeros |= value == 0; });
    most = std::max(most, counts[i]);
  }
  double step = std::numeric_limits<double>::infinity();
  for (const double value : table.values) step = zeros && value > 0 ? std::min(step, value) : step;
  const auto multiples = [&](double unit) {
    return std::none_of(table.values.begin(), table.values.end(), [&](double value) {
      return std::abs(std::remainder(value, unit)) > 1e-3 * std::min(unit, value);
    });
  };
  whole = multiples(1), stepped = zeros && multiples(step), zeros = stepped || (zeros && whole);
}

std::vector<double> Repeats::totals(const std::vector<Index>& parameters) const {
  std::vector<double> found(table.rows, 0.0), expected = found;
  for (const Index i : parameters)
    for_each(
        i, [&](int repeat, double value) { found[repeat] += value, expected[repeat] += mean[i]; });
  for (size_t repeat = 0; repeat < found.size(); ++repeat)
    found[repeat] = expected[repeat] > 0 ? found[repeat] / expected[repeat] : 0;
  return found;
}

bool Repeats::unlike_totals(const std::vector<Index>& parameters) const {
  constexpr double kUnlike = 1.5;
  if (!whole) return false;
  const std::vector<double> found = totals(parameters);
  const auto [least, largest] = std::minmax_element(found.begin(), found.end());
  return *largest > kUnlike * *least;
}

bool Repeats::identical() const {
  constexpr double kRounding = 1e-12;  // as is left when a gain has been divided out
  bool same = most > 1;
  for (Index i = 0; same && i < size(); ++i)
    for_each(i, [&](int, double value) {
      same &= std::abs(value - mean[i]) <= kRounding * std::abs(value);
    });
  return same;
}

void Repeats::require_independent() const {
  constexpr int kTelling = 20;  // so many equal values are no accident
  const auto row = [&](int repeat) { return table.values.data() + repeat * size(); };
  const auto same = [](double a, double b) { return a == b || std::isnan(a + b); };
  for (int second = 1; second < table.rows; ++second) {
    for (int first = 0; first < second; ++first) {
      const double *a = row(first), *b = row(second);
      if (!std::equal(a, a + size(), b, same)) continue;
      Index telling = 0;
      for (Index i = 0; i < size(); ++i) telling += a[i] == b[i] && a[i] != 0 && a[i] != mean[i];
      require(telling < kTelling, mention::Code{"twice"}, mention::Argument{"measurements"},
              " has the same values in its repeats ", first, " and ", second,
              ", which would understate the noise; give each repeat once");
    }
    // Sums and differences scatter alike for pure noise, and a shared truth adds to the sums.
    std::array<double, 2> totals = {}, squares = {};
    double count = 0;
    for (Index i = 0; negative && i < size(); ++i) {
      const double both[] = {row(0)[i] + row(second)[i], row(0)[i] - row(second)[i]};
      if (std::isnan(both[0])) continue;
      for (const int k : {0, 1}) totals[k] += both[k], squares[k] += both[k] * both[k];
      ++count;
    }
    for (const int k : {0, 1}) squares[k] -= totals[k] * totals[k] / std::max(count, 1.0);
    require(count < kTelling || squares[1] <= 5 * squares[0], mention::Argument{"measurements"},
            " has a repeat, ", second, ", that is a negative image of the first");
  }
}

namespace {

// A variance from few repeats is far too noisy to believe. Each is drawn towards a common one, the
// further the less they differ beyond chance (Smyth, 2004).
void moderate(std::vector<double>& variances, const std::vector<double>& freedoms, bool pooled) {
  double sum = 0, squares = 0, chance = 0, seen = 0, common = 0, freedom = 0;
  for (size_t i = 0; i < variances.size(); ++i) {
    common += freedoms[i] * variances[i], freedom += freedoms[i];
    if (!(variances[i] > 0)) continue;
    const double half = freedoms[i] / 2, next = half + 1;  // for the digamma function and its slope
    const double log = std::log(variances[i] * half / next) + 1 / half + 1 / (2 * next);
    sum += log, squares += log * log, ++seen;
    chance += 1 / (half * half) + (1 + (0.5 + 1 / (6 * next)) / next) / next;
  }
  common /= std::max(freedom, 1.0);
  const double excess = (squares - sum * sum / seen - chance * (1 + 5 / std::sqrt(seen))) / seen;
  if (pooled || !(excess > 0)) return variances.assign(variances.size(), common);
  const double weight = 1 + 2 / excess;  // of the common one, in degrees of freedom
  const auto moderated = [&](size_t i) {
    return (weight * common + freedoms[i] * variances[i]) / (weight + freedoms[i]);
  };
  for (int step = 0; step < 40; ++step) {  // to its most likely value
    double ratios = 0;
    for (size_t i = 0; i < variances.size(); ++i)
      ratios += freedoms[i] * variances[i] / moderated(i);
    common *= ratios / freedom;
  }
  for (size_t i = 0; i < variances.size(); ++i) variances[i] = moderated(i);
}

}  // namespace

// Under gamma noise of relative variance u, n repeats have E[s^2 / mean^2] = u / (1 + u / n).
noise::Measured noise::from_repeats(const DenseMatrix& measurements, bool pooled) {
  const Repeats repeats(measurements);
  const std::vector<double>&mean = repeats.mean, &counts = repeats.counts;
  require(!repeats.negative, mention::Argument{"measurements"},
          " must not be negative; for noise that adds, use noise.learn");
  require(repeats.most > 1, "measurements has no parameter with two repeats that are not masked");
  std::vector<double> stds(mean.size(), 0.0), freedoms = stds;
  double dispersion = 0, freedom = 0, mean_count = 0;
  for (Index i = 0; i < repeats.size(); ++i) {
    if (!(mean[i] > 0) || counts[i] < 2) continue;
    freedom += freedoms[i] = counts[i] - 1;
    repeats.for_each(i,
                     [&](int, double y) { stds[i] += std::pow(y / mean[i] - 1, 2) / freedoms[i]; });
    dispersion += freedoms[i] * stds[i] * mean[i], mean_count += freedoms[i] * counts[i];
  }
  mean_count = freedom > 0 ? mean_count / freedom : repeats.most;
  const double unit = repeats.zeros && freedom > 0 ? dispersion / freedom / mean_count : 0;
  moderate(stds, freedoms, pooled);
  bool alike = pooled && freedom > 0 && unit == 0;
  double any = 0;
  for (Index i = 0; i < repeats.size(); ++i) {
    const double variance = stds[i] / std::max(1 - stds[i] / mean_count, 0.04);
    stds[i] = mean[i] > 0
                  ? std::sqrt(unit > 0 ? unit / mean[i] : std::min(variance / counts[i], 25.0))
                  : 0;
    alike &= counts[i] == 0 || counts[i] == repeats.most;
    any = std::max(any, stds[i]);
  }
  if (alike) stds = {any};
  return {mean, stds, unit > 0 ? poisson(unit) : gamma(stds), unit};
}

}  // namespace opshift
