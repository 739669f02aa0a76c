// A mean and its law, from repeated measurements.
#include <cmath>

#include "opshift/noise.hpp"
#include "runtime/text.hpp"

namespace opshift {

noise::Measured noise::from_repeats(const DenseMatrix& measurements, bool pooled) {
  const size_t size = measurements.columns;
  const std::vector<double>& values = measurements.values;
  std::vector<double> counts(size, 0.0), mean = counts, squares = counts, stds = counts;
  for (size_t k = 0; k < values.size(); ++k) {
    if (std::isnan(values[k])) continue;
    detail::require(values[k] >= 0 && std::isfinite(values[k]), "measurements holds ", values[k],
                    "; it must be finite and not negative");
    mean[k % size] += values[k], ++counts[k % size];
  }
  const double most = size ? *std::max_element(counts.begin(), counts.end()) : 0;
  detail::require(most > 1, "measurements has no parameter with two repeats that are not masked");
  double sum = 0, freedom = 0;
  for (size_t i = 0; i < size; ++i) {
    if (!((mean[i] /= counts[i]) > 0)) continue;
    for (size_t k = i; k < values.size(); k += size)
      squares[i] += std::isnan(values[k]) ? 0 : std::pow(values[k] / mean[i] - 1, 2);
    sum += squares[i], freedom += counts[i] - 1;
  }
  bool alike = pooled && freedom > 0;
  for (size_t i = 0; i < size; ++i) {
    const bool own = !pooled && counts[i] > 1;
    const double variance = own ? squares[i] / (counts[i] - 1) : sum / std::max(freedom, 1.0);
    if (mean[i] > 0) stds[i] = std::sqrt(variance / counts[i]);
    alike &= counts[i] == 0 || counts[i] == most;
  }
  if (alike) stds = {std::sqrt(sum / freedom / most)};
  return {mean, stds, gamma(stds)};
}

}  // namespace opshift
