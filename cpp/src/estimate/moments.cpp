#include "estimate/moments.hpp"

#include <cmath>
#include <limits>

namespace opshift::detail {

Moments::Moments(const std::vector<Lanes>& columns, int lanes)
    : count(lanes), means(columns.size(), 0.0) {
  scatter.reserve(columns.size() * (columns.size() + 1) / 2);
  for (size_t i = 0; i < columns.size(); ++i) {
    for (int lane = 0; lane < lanes; ++lane) means[i] += columns[i][lane];
    means[i] /= lanes;
    for (size_t j = 0; j <= i; ++j) {
      double sum = 0;
      for (int lane = 0; lane < lanes; ++lane) {
        sum += (columns[i][lane] - means[i]) * (columns[j][lane] - means[j]);
      }
      scatter.push_back(sum);
    }
  }
}

// The pairwise update of Chan, Golub and LeVeque (1979).
void Moments::merge(const Moments& other) {
  if (count == 0) {
    *this = other;
    return;
  }
  const double share = double(other.count) / double(count + other.count);
  for (size_t i = 0, k = 0; i < means.size(); ++i) {
    const double gap = (other.means[i] - means[i]) * share * double(count);
    for (size_t j = 0; j <= i; ++j, ++k) {
      scatter[k] += other.scatter[k] + gap * (other.means[j] - means[j]);
    }
  }
  for (size_t i = 0; i < means.size(); ++i) means[i] += share * (other.means[i] - means[i]);
  count += other.count;
}

double Moments::mean(const Combination& combination) const {
  double sum = 0;
  for (const auto& [column, coefficient] : combination) sum += coefficient * means[column];
  return sum;
}

Estimate Moments::ratio(const Combination& top, const Combination& bottom) const {
  const double divisor = mean(bottom);
  if (divisor <= 0) return {};
  const double value = mean(top) / divisor;
  if (count < 2) return {value, std::numeric_limits<double>::infinity()};
  Combination deviation = top;
  for (const auto& [column, coefficient] : bottom)
    deviation.emplace_back(column, -value * coefficient);
  double sum = 0;
  for (const auto& [i, a] : deviation) {
    for (const auto& [j, b] : deviation) {
      const int row = std::max(i, j);
      sum += a * b * scatter[row * (row + 1) / 2 + std::min(i, j)];
    }
  }
  return {value, std::sqrt(std::max(sum, 0.0) / double(count - 1) / double(count)) / divisor};
}

}  // namespace opshift::detail
