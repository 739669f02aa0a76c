#include "noise/residuals.hpp"

#include <algorithm>

#include "runtime/parallel.hpp"

namespace opshift::detail {

constexpr size_t kMostValues = 50000, kMostImages = 4;
constexpr int kBins = 8, kLags = 8;
constexpr double kCap = 2;  // times the ninth decile, so that stray values cannot set a size

namespace {

// Appends about `most` of the values that are not NaN.
void sample(const Image& image, size_t most, std::vector<double>& values) {
  const size_t step = (image.size() / most) | 1;
  for (size_t i = 0; i < image.size(); i += step) {
    if (!std::isnan(image[i])) values.push_back(image[i]);
  }
}

}  // namespace

Image on_scale(const Repeats& repeats, int repeat, Units units) {
  Image image(repeats.size());
  for (Index i = 0; i < repeats.size(); ++i) {
    const double value = repeats.table.values[repeat * repeats.size() + i];
    if (value == 0 && (repeats.mean[i] == 0 || units == Units::kLogarithms)) {
      image[i] = std::nan("");
    } else {
      image[i] = units == Units::kValues  ? value
                 : units == Units::kRoots ? std::sqrt(value)
                                          : std::log(value);
    }
  }
  return image;
}

std::array<double, 2> quantiles(const std::vector<Image>& images, double first, double second) {
  std::vector<double> values;
  for (const Image& image : images) sample(image, 1 + kMostValues / images.size(), values);
  if (values.empty()) return {};
  for (double& value : values) value = std::abs(value);
  std::sort(values.begin(), values.end());
  const double count = double(values.size());
  return {values[size_t(first * count)], values[size_t(second * count)]};
}

Residuals::Residuals(const Frame& given, const Repeats& repeats, Units units)
    : frame(given), mean(repeats.size()) {
  for (int repeat = 0; repeat < repeats.table.rows; ++repeat)
    checkpoint(), rows.push_back(on_scale(repeats, repeat, units));
  for (size_t i = 0; i < mean.size(); ++i) {
    double sum = 0, count = 0;
    for (const Image& row : rows) {
      if (!std::isnan(row[i])) sum += row[i], ++count;
    }
    mean[i] = sum / count;
    // Repeats that agree exactly are clipped or filled in, unless they are counts.
    const bool differ = count > 1 && (units == Units::kRoots || repeats.squares(Index(i)) > 0);
    for (Image& row : rows) row[i] = differ ? row[i] - mean[i] : std::nan("");
  }
  around = frame.around(mean);
}

std::vector<Image> Residuals::few() const {
  return {rows.begin(), rows.begin() + std::min(rows.size() - 1, kMostImages)};
}

Image Residuals::standardise() {
  const double cap = kCap * quantiles(rows, 0.5, 0.9)[1];
  std::vector<double> sorted, edges;
  sample(around, kMostValues, sorted);
  if (!(cap > 0) || sorted.empty()) return {};
  std::sort(sorted.begin(), sorted.end());
  for (size_t k = 1; k < kBins; ++k) edges.push_back(sorted[k * sorted.size() / kBins]);
  const auto bin = [&](size_t i) {
    return std::count_if(edges.begin(), edges.end(), [&](double edge) { return edge < around[i]; });
  };
  Image sizes(mean.size(), 0.0), weights = sizes;
  std::array<double, kBins> sums = {}, counts = {};
  for (size_t i = 0; i < mean.size(); ++i) {
    for (const Image& row : rows) {
      if (!std::isnan(row[i])) sizes[i] += std::min(std::abs(row[i]), cap), ++weights[i];
    }
    sums[bin(i)] += sizes[i], counts[bin(i)] += weights[i];
  }
  const auto usual = [&](size_t i) { return (sums[bin(i)] + cap) / (counts[bin(i)] + 4); };
  for (size_t i = 0; i < mean.size(); ++i) sizes[i] /= usual(i);
  const Image levels = frame.levels(sizes, weights, frame.correlations(few(), kLags));
  for (size_t i = 0; i < mean.size(); ++i) {
    const double size = usual(i) * (levels.empty() ? 1 : levels[i]);
    for (Image& row : rows) row[i] /= size;
  }
  return levels;
}

}  // namespace opshift::detail
