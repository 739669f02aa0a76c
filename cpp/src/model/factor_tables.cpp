#include "model/factor_tables.hpp"

#include <cmath>

namespace opshift::detail {
namespace {

constexpr int kAtoms = 2048;

// `log_density` need not be normalised.
template <class Density>
FactorTable tabulate(double low, double high, const Density& log_density) {
  FactorTable table;
  for (int k = 0; k < kAtoms; ++k) {
    table.logs.push_back(low + (high - low) * (k + 0.5) / kAtoms);
    table.chances.push_back(std::exp(log_density(table.logs.back())));
  }
  return table;
}

}  // namespace

FactorTable factor_table(Law law, double std) {
  if (law == Law::kTwoPoint) return {{std::log1p(-std), std::log1p(std)}, {0.5, 0.5}};
  if (law == Law::kUniform) {
    const double half = std::sqrt(3.0) * std;
    return tabulate(std::log1p(-half), std::log1p(half), [](double e) { return e; });
  }
  if (law == Law::kLogNormal) {
    const double variance = std::log1p(std * std), reach = 7 * std::sqrt(variance);
    return tabulate(-variance / 2 - reach, -variance / 2 + reach,
                    [&](double e) { return -std::pow(e + variance / 2, 2) / (2 * variance); });
  }
  const auto gamma = [&](double e) { return (e - std::expm1(e)) / (std * std); };
  double low = -std, high = std / 8;
  while (gamma(low) > -22 && low > -200) low *= 1.1;
  while (gamma(high) > -22) high *= 1.1;
  return tabulate(low, high, gamma);
}

}  // namespace opshift::detail
