#include "noise/shifts.hpp"

#include <algorithm>

namespace opshift::detail {
namespace {

constexpr int kMostSteps = 12, kLags = 12, kFewestCells = 8;
constexpr Index kMostCells = 200000;
constexpr double kClear = 3.8;          // standard errors
constexpr double kPlainlyBetter = 0.6;  // a mismatch that falls to this share needs no test
constexpr double kFraction = 0.25;      // of a cell

// If two images are a little apart, their difference is that distance times their slope.
struct Match {
  Match(const Frame& frame, const Image& reference, const Image& image) {
    Image middle(image.size());
    std::vector<Image> gaps = {middle};
    Image& gap = gaps[0];
    double sum = 0, count = 0;
    for (size_t i = 0; i < image.size(); ++i) {
      gap[i] = reference[i] - image[i], middle[i] = (reference[i] + image[i]) / 2;
      if (!std::isnan(gap[i])) sum += gap[i], ++count;
    }
    for (double& value : gap) value -= sum / count;  // another gain is no shift
    const Image smooth = frame.around(middle);
    for (const double value : frame.around(gap))
      mismatch += std::isnan(value) ? 0 : value * value / count;
    const double overlapping = overlap(frame.correlations(gaps, kLags), 1);
    for (int axis = 0; axis < 3; ++axis) {
      if (frame.extents[axis] < kFewestCells) continue;
      double products = 0, squares = 0, slopes = 0;
      frame.each_pair(axis, 2, kMostCells, [&](Index before, Index after) {
        const double slope = smooth[after] - smooth[before],
                     term = slope * gap[(before + after) / 2];
        if (std::isnan(term)) return;
        products += term, squares += term * term, slopes += slope * slope / 2;
      });
      if (!(squares > 0)) continue;
      evidence[axis] = products / std::sqrt(squares * overlapping);
      distance[axis] = products / slopes;
    }
  }

  double mismatch = 0;                  // the mean square of the smoothed difference
  std::array<double, 3> evidence = {};  // in standard errors
  std::array<double, 3> distance = {};  // roughly, in cells
};

}  // namespace

Image moved_back(const Frame& frame, const double* image, Position cells) {
  Image moved(frame.size(), std::nan(""));
  const Index offset = cells[0] * frame.stride(0) + cells[1] * frame.stride(1) + cells[2];
  frame.each_cell([&](Index i, Position at) {
    for (int a = 0; a < 3; ++a) {
      if (at[a] + cells[a] < 0 || at[a] + cells[a] >= frame.extents[a]) return;
    }
    moved[i] = image[i + offset];
  });
  return moved;
}

// Takes one step at a time, along the axis with the most evidence.
Shift find_shift(const Frame& frame, const Image& reference, const Image& image) {
  Shift shift;
  Match match(frame, reference, image);
  for (int step = 0; step < kMostSteps; ++step) {
    const auto most =
        std::max_element(match.evidence.begin(), match.evidence.end(),
                         [](double a, double b) { return std::abs(a) < std::abs(b); });
    const size_t axis = most - match.evidence.begin();
    if (std::abs(match.distance[axis]) < kFraction / 2) break;
    // Once a shift is beyond doubt, the best match decides how long it is.
    const bool clear = std::abs(*most) > (step == 0 ? kClear : kClear / 2);
    Position cells = shift.cells;
    cells[axis] += *most > 0 ? 1 : -1;
    const Match next(frame, reference, moved_back(frame, image.data(), cells));
    if (!(next.mismatch < (clear ? 1 : kPlainlyBetter) * match.mismatch)) {
      shift.fraction = std::abs(*most) > kClear && std::abs(match.distance[axis]) > kFraction;
      break;
    }
    shift.cells = cells, match = next;
  }
  return shift;
}

}  // namespace opshift::detail
