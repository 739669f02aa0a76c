#include "prior/experts/factor_laws.hpp"

#include <cmath>
#include <iterator>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostLaws = 32;
constexpr int kStepsPerDeviation = 24, kReach = 14 * kStepsPerDeviation;
constexpr double kNegligible = 1e-9;  // a deviation that counts as no noise

// Under wide noise, a wide prior's posterior mean is all in its far tail, and one such expert with
// a tiny share would decide. So no expert's mean exceeds both the observation and its own centre
// by more than this factor.
constexpr double kFarthest = 4;

// Normalises the table too.
FactorLaw summarise(FactorTable& table) {
  const double sum = std::accumulate(table.chances.begin(), table.chances.end(), 0.0);
  require(table.logs.size() == table.chances.size() && sum > 0 && std::isfinite(sum),
          "noise: a table of factors needs a chance for each logarithm, with a positive sum");
  FactorLaw law;
  double inverse = 0, inverse_square = 0;
  for (size_t k = 0; k < table.logs.size(); ++k) {
    const double chance = table.chances[k] /= sum, factor = std::exp(table.logs[k]);
    require(chance >= 0 && std::abs(table.logs[k]) < 300, "noise: a factor of ", factor,
            " with the chance ", chance, " is out of range");
    law.log_mean += chance * table.logs[k];
    law.mean += chance * factor, inverse += chance / factor,
        inverse_square += chance / factor / factor;
  }
  for (size_t k = 0; k < table.logs.size(); ++k) {
    const double gap = table.logs[k] - law.log_mean;
    law.log_variance += table.chances[k] * gap * gap;
    if (table.chances[k] > 1e-9) law.lowest = std::min(law.lowest, gap);
    if (table.chances[k] > 1e-9) law.highest = std::max(law.highest, gap);
  }
  law.ignorant = {1, std::min(inverse_square / inverse, kFarthest / law.mean), -law.log_mean,
                  law.log_variance + law.log_mean * law.log_mean};
  return law;
}

void integrate(const FactorTable& table, double deviation, FactorLaw& law) {
  const double step = std::max(deviation, std::sqrt(law.log_variance)) / kStepsPerDeviation;
  // The atoms, shared between the nearest steps, from the highest step down.
  std::array<std::vector<double>, 4> taps;
  taps.fill(std::vector<double>(2 * kReach + 1, 0.0));
  int first = 2 * kReach, last = 0;
  for (size_t k = 0; k < table.logs.size(); ++k) {
    const double place = kReach - (table.logs[k] - law.log_mean) / step;
    if (!(place >= 0 && place < 2 * kReach)) continue;
    const int tap = int(place);
    const double log = -table.logs[k], moments[] = {1, std::exp(log), log, log * log};
    for (int m = 0; m < 4; ++m) {
      taps[m][tap] += table.chances[k] * moments[m] * (1 - (place - tap));
      taps[m][tap + 1] += table.chances[k] * moments[m] * (place - tap);
    }
    first = std::min(first, tap), last = std::max(last, tap + 1);
  }

  Block normal(4 * kReach + 1), sums(2 * kReach + 1);
  for (Index k = 0; k < normal.rows() * kLanes; ++k) {
    const double gap = double(k / kLanes - 2 * kReach) * step / (kRungs[k % kLanes] * deviation);
    normal.data()[k] = std::max(-gap * gap / 2, -100.0);
  }
  kernels().exponential(normal.rows(), normal.data(), normal.data());
  Lanes area;
  for (Index k = 0; k < normal.rows(); ++k) area = area + step * row_of({normal.data(), true}, k);
  scale(ratio(1, area), normal, normal);

  law.ladder = {{-kReach * step, 1 / step, std::vector<Evidence<Lanes>>(sums.rows())}};
  int m = 0;
  for (auto part : {&Evidence<Lanes>::density, &Evidence<Lanes>::mean, &Evidence<Lanes>::log,
                    &Evidence<Lanes>::square}) {
    kernels().convolve(sums.rows() * kLanes, last - first + 1, &taps[m++][first],
                       normal.data() + first * kLanes, kLanes, sums.data());
    for (Index k = 0; k < sums.rows(); ++k)
      law.ladder.rows[k].*part = row_of({sums.data(), true}, k);
  }
  for (int k = 0; k <= 2 * kReach; ++k) {
    const double centre = std::exp(std::min((kReach - k) * step - law.log_mean, 300.0));
    Evidence<Lanes>& row = law.ladder.rows[k];
    for (int lane = 0; lane < kLanes; ++lane)
      row.mean[lane] =
          std::min(row.mean[lane], row.density[lane] * kFarthest * std::max(centre, 1 / law.mean));
  }
}

double deviation_of(double variance) { return std::max(std::sqrt(variance), kNegligible); }

// A law that is the typical one too. Each thread keeps its last, since the integration is much of a
// small model's work, and the next model mostly has the same noise.
const FactorLaw& lone_law(FactorTable table) {
  thread_local FactorTable known;
  thread_local FactorLaw law;
  if (!known.logs.empty() && table.logs == known.logs && table.chances == known.chances) return law;
  FactorTable normalised = table;
  FactorLaw fresh = summarise(normalised);
  integrate(normalised, deviation_of(fresh.log_variance), fresh);
  known = std::move(table);
  return law = std::move(fresh);
}

// The settings to tabulate, ascending, and where each parameter's is among them.
std::vector<double> group(const std::vector<double>& settings, std::vector<std::int8_t>& indices) {
  std::vector<double> sorted;
  std::copy_if(settings.begin(), settings.end(), std::back_inserter(sorted),
               [](double s) { return s > kNegligible; });
  std::sort(sorted.begin(), sorted.end());
  std::vector<double> tops, chosen;
  for (double width = 1 + 1e-12; !sorted.empty(); width = std::max(1.02, std::pow(width, 1.3))) {
    tops.clear(), chosen.clear();
    for (auto first = sorted.begin(); first != sorted.end() && chosen.size() <= kMostLaws;) {
      const auto last = std::upper_bound(first, sorted.end(), *first * width);
      tops.push_back(last[-1]);
      chosen.push_back(first[(last - first) / 2]);
      first = last;
    }
    if (chosen.size() <= kMostLaws) break;
  }
  for (const double setting : settings) {
    const auto index = std::lower_bound(tops.begin(), tops.end(), setting) - tops.begin();
    indices.push_back(std::int8_t(setting > kNegligible ? index : -1));
  }
  return chosen;
}

}  // namespace

double log_variance(FactorTable table) { return summarise(table).log_variance; }

FactorLaws::FactorLaws(const Likelihood& likelihood, int threads) {
  std::vector<FactorTable> tables;
  for (const double setting : group(likelihood.settings, indices))
    tables.push_back(likelihood.factors(setting));
  if (tables.size() == 1) {
    laws.push_back(lone_law(std::move(tables[0])));
    deviation = deviation_of(laws[0].log_variance);
    return;
  }
  for (FactorTable& table : tables) laws.push_back(summarise(table));
  std::vector<double> variances;
  for (const int index : indices) {
    if (index >= 0) variances.push_back(laws[index].log_variance);
  }
  if (variances.empty()) return;
  const auto middle = variances.begin() + variances.size() / 2;
  std::nth_element(variances.begin(), middle, variances.end());
  deviation = deviation_of(*middle);
  parallel_for(Index(laws.size()), threads,
               [&](Index k, int) { integrate(tables[k], deviation, laws[k]); });
}

}  // namespace opshift::detail
