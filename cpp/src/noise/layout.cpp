#include "noise/layout.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace opshift::detail {
namespace {

constexpr Index kFew = 12;            // so many slices are repeats sooner than a field's rows
constexpr Index kMostColumns = 4096;  // that are looked at

using Column = std::vector<double>;

// The logarithms of the columns that have no gap. Entry (i, j) is values[i * down + j * across].
std::vector<Column> logarithms(Span values, Index rows, Index down, Index across) {
  std::vector<Column> table;
  double least = std::numeric_limits<double>::infinity();  // of the positive values
  for (Index j = 0; j < std::min(values.size() / rows, kMostColumns); ++j) {
    Column column(rows);
    for (Index i = 0; i < rows; ++i) column[i] = values[i * down + j * across];
    if (std::any_of(column.begin(), column.end(), [](double y) { return std::isnan(y); })) continue;
    for (const double y : column) least = y > 0 ? std::min(least, y) : least;
    table.push_back(std::move(column));
  }
  for (Column& column : table) {
    for (double& y : column) y = std::isinf(least) ? 0 : std::log(std::max(y, least / 2));
  }
  return table;
}

double mean(const Column& y) { return std::accumulate(y.begin(), y.end(), 0.0) / double(y.size()); }

// The sum of the squared differences from the mean.
double scatter(const Column& y) {
  const double centre = mean(y);
  double sum = 0;
  for (const double value : y) sum += (value - centre) * (value - centre);
  return sum;
}

// The sum of the squared differences between neighbours. In a random order it is twice `scatter`.
double roughness(const Column& y) {
  double sum = 0;
  for (size_t i = 1; i < y.size(); ++i) sum += (y[i] - y[i - 1]) * (y[i] - y[i - 1]);
  return sum;
}

// Whether rows that are neighbours are more alike than others.
bool drifts(const std::vector<Column>& table) {
  double near = 0, any = 0;
  for (const Column& column : table) near += roughness(column), any += 2 * scatter(column);
  return near < 0.7 * any;
}

// Whether the columns differ far more than the rows, and in no smooth order.
bool lists_parameters(const std::vector<Column>& table) {
  if (table.size() < 2 || table[0].size() < 2) return false;
  const double rows = double(table[0].size()), columns = double(table.size());
  Column means;
  double within = 0;
  for (const Column& column : table) {
    means.push_back(mean(column));
    within += scatter(column) / (rows - 1) / columns;
  }
  const double between = scatter(means) / columns;
  return between > std::max(4 / rows, 0.3) * within &&
         (columns <= kFew || roughness(means) / (columns - 1) > 0.6 * between);
}

}  // namespace

bool look_like_repeats(Span values, const std::vector<Index>& shape) {
  if (shape.size() < 2 || shape.size() > 3 || shape[0] < 5) return shape.size() > 1;
  const Index slices = shape[0];
  const bool flat = shape.size() == 2;
  const std::vector<Column> table = logarithms(values, slices, values.size() / slices, 1);
  if (flat && 2 * slices < shape[1] && lists_parameters(table)) return true;
  const bool few = slices <= kFew || (flat ? 8 : 2) * slices <= std::min(shape[1], shape.back());
  return few && !drifts(table);
}

bool looks_transposed(Span values, Index columns, Index narrow) {
  if (columns == 0 || values.size() / columns <= std::max(kFew, 2 * columns)) return false;
  return columns <= narrow || lists_parameters(logarithms(values, columns, 1, columns));
}

}  // namespace opshift::detail
