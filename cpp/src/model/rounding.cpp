#include "model/rounding.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace opshift::detail {
namespace {

// Weights with fewer significant digits are taken as exact. The lower limit holds where the sums
// are expected to vanish, or where one is negative, which no decay explains.
constexpr int kDigits = 5, kDigitsInDoubt = 3;

struct Decimal {
  int leading;  // the power of ten of the first digit
  int digits;   // significant ones
};

// Of each value. Empty if any has more than `most` digits, and so was not rounded to decimals.
std::vector<Decimal> decimals(const std::vector<double>& values, int most, double epsilon) {
  std::vector<Decimal> found;
  for (const double value : values) {
    if (std::abs(value) < 1e-290) return {};
    Decimal decimal{int(std::floor(std::log10(std::abs(value)))), most};
    const double scaled = std::abs(value) * std::pow(10.0, most - 1 - decimal.leading);
    if (std::abs(scaled - std::round(scaled)) > 1.5 * epsilon * scaled) return {};
    for (long long whole = std::llround(scaled); whole % 10 == 0; whole /= 10) --decimal.digits;
    found.push_back(decimal);
  }
  return found;
}

// Rounding keeps a row's sum within its slack, and takes either sign. Decay is always positive.
bool looks_like_decay(const std::vector<double>& sums, const std::vector<double>& slack,
                      const std::vector<double>& diagonal) {
  double near = 0, beyond = 0, total = 0, squares = 0;
  std::set<double> seen;  // rows with the same diagonal round alike, so they count once
  for (size_t i = 0; i < sums.size(); ++i) {
    if (slack[i] == 0 || std::abs(sums[i]) > 10 * slack[i]) continue;
    const double share = sums[i] / slack[i];
    ++near;
    beyond += share > 1;
    if (seen.insert(diagonal[i]).second) total += share, squares += share * share;
  }
  return beyond > 0.1 * near || total > 5 * std::sqrt(squares);
}

}  // namespace

std::vector<double> diagonal_sizes(const SparseMatrix& matrix) {
  std::vector<double> sizes(matrix.rows, 0.0);
  for_entries(matrix, [&](int i, int j, double value) {
    if (i == j) sizes[i] = std::abs(value);
  });
  return sizes;
}

std::vector<double> row_sums(const SparseMatrix& matrix, bool floating, bool single_precision) {
  const double epsilon = single_precision ? std::numeric_limits<float>::epsilon()
                                          : std::numeric_limits<double>::epsilon();
  const std::vector<double> diagonal = diagonal_sizes(matrix);
  // A row's slack is the most that round-off and rounding can add to its sum.
  std::vector<double> sums(matrix.rows, 0.0), slack = sums;
  for_entries(matrix, [&](int i, int, double value) { sums[i] += value; });
  std::vector<int> small;  // rows
  for (int i = 0; i < matrix.rows; ++i) {
    slack[i] = epsilon * double(matrix.starts[i + 1] - matrix.starts[i] + 1) * diagonal[i];
    if (std::abs(sums[i]) <= slack[i]) sums[i] = 0;
    if (sums[i] != 0 && std::abs(sums[i]) < 0.1 * diagonal[i]) small.push_back(i);
  }
  if (small.empty()) return sums;
  const std::vector<Decimal> written = decimals(matrix.values, single_precision ? 6 : 15, epsilon);
  if (written.empty()) return sums;

  int last_place = std::numeric_limits<int>::max(), most_digits = 0, weight_digits = 0;
  for (const Decimal& decimal : written) {
    last_place = std::min(last_place, decimal.leading - decimal.digits + 1);
    most_digits = std::max(most_digits, decimal.digits);
  }
  if (last_place == 0) return sums;  // whole numbers
  auto decimal = written.begin();
  for_entries(matrix, [&](int i, int j, double) {
    // A format keeps a number of decimals, or of significant digits. The coarser bound covers both.
    slack[i] += std::pow(10.0, std::max(last_place, decimal->leading - most_digits + 1)) / 2;
    if (i != j) weight_digits = std::max(weight_digits, decimal->digits);
    ++decimal;
  });

  const auto too_large = [&](int i) { return std::abs(sums[i]) > slack[i]; };
  small.erase(std::remove_if(small.begin(), small.end(), too_large), small.end());
  const bool in_doubt =
      floating || std::any_of(small.begin(), small.end(), [&](int i) { return sums[i] < 0; });
  if (weight_digits >= (in_doubt ? kDigitsInDoubt : kDigits) &&
      !looks_like_decay(sums, slack, diagonal)) {
    for (const int i : small) sums[i] = 0;
  }
  return sums;
}

}  // namespace opshift::detail
