#include "noise/patterns.hpp"

#include <algorithm>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr double kClear = 4;  // standard errors
constexpr int kFewestCells = 16, kMostSlices = 16, kLongestLag = 8, kParts = 3;
constexpr Index kMostPairs = 200000;
constexpr double kFaint = 0.02;      // a correlation that is not worth a warning
constexpr double kFaintRings = 1.5;  // the same, for a ratio of variances

struct Mean {
  void add(double value) {
    if (!std::isnan(value)) sum += value, ++count;
  }
  double value() const { return sum / count; }
  double sum = 0, count = 0;
};

// The squared steps in the mean from each circle around this point to the next. They are weighted
// so that independent noise gives its variance.
Mean steps_between_circles(const Frame& frame, const std::vector<Image>& noise, double y,
                           double x) {
  const auto [slices, height, width] = frame.extents;
  Mean steps;
  for (const Image& image : noise) {
    for (int slice = 0; slice < slices; slice += 1 + slices / kMostSlices) {
      checkpoint();
      std::vector<Mean> circles(height + width);
      const double* value = &image[slice * frame.stride(0)];
      for (int row = 0; row < height; ++row) {
        for (int column = 0; column < width; ++column)
          circles[size_t(std::sqrt(std::pow(row - y, 2) + std::pow(column - x, 2)))].add(*value++);
      }
      for (size_t k = 1; k < circles.size(); ++k) {
        const Mean &inner = circles[k - 1], &outer = circles[k];
        steps.add(std::pow(outer.value() - inner.value(), 2) / (1 / outer.count + 1 / inner.count));
      }
    }
  }
  return steps;
}

}  // namespace

// Circles around four other points show what the noise's other correlations would give.
bool has_rings(const Frame& frame, const std::vector<Image>& noise) {
  if (std::min(frame.extents[1], frame.extents[2]) < kFewestCells) return false;
  const double y = (frame.extents[1] - 1) / 2.0, x = (frame.extents[2] - 1) / 2.0;
  const Mean centred = steps_between_circles(frame, noise, y, x);
  Mean others;
  for (const double down : {0.6, 1.4}) {
    for (const double across : {0.6, 1.4})
      others.add(steps_between_circles(frame, noise, down * y, across * x).value());
  }
  const double chance = kClear * std::sqrt(3 / centred.count);
  return centred.value() > others.value() * std::max(kFaintRings, 1 + chance + chance * chance / 3);
}

// A correlation r between neighbours explains up to r^lag further away.
bool reaches_far(const Frame& frame, const std::vector<Image>& noise) {
  Mean excess;
  double pairs = 0, overlapping = 1, along = 1;
  for (int axis = 0; axis < 3; ++axis) {
    double nearest = 0;
    for (int lag = 1; lag <= kLongestLag && frame.extents[axis] >= kFewestCells; ++lag) {
      Mean products, squares;
      for (const Image& image : noise) {
        frame.each_pair(axis, lag, kMostPairs, [&](Index i, Index j) {
          products.add(image[i] * image[j]), squares.add(image[i] * image[i] + image[j] * image[j]);
        });
      }
      const double found = 2 * products.sum / squares.sum;
      if (lag == 1) nearest = std::clamp(found, 0.0, 0.99);
      if (lag > 2) excess.add(found - std::pow(nearest, lag)), pairs += products.count;
    }
    overlapping *= (1 + nearest * nearest) / (1 - nearest * nearest);
    along = std::max(along, (1 + nearest) / (1 - nearest));
  }
  return excess.value() > std::max(kFaint, kClear * std::sqrt(overlapping * along / pairs));
}

double error_of_mean(const Frame& frame, const std::vector<Image>& noise) {
  Mean squares;
  for (const Image& image : noise) {
    std::array<Mean, kParts * kParts * kParts> parts;
    frame.each_cell([&](Index i, Position at) {
      Index part = 0;
      for (int a = 0; a < 3; ++a) part = kParts * part + Index(at[a]) * kParts / frame.extents[a];
      parts[part].add(image[i]);
    });
    for (const Mean& part : parts) squares.add(part.value() * part.value());
  }
  return std::sqrt(squares.value() / std::max(squares.count / double(noise.size()) - 1, 1.0));
}

}  // namespace opshift::detail
