#include "noise/image.hpp"

#include <algorithm>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr Index kMostPairs = 200000;
constexpr double kFaint = 0.015;             // a correlation that is not worth following
constexpr int kSides[] = {1, 128, 12, 6};    // of a block with one level, by the number of axes
constexpr double kClear = 5, kLeast = 0.05;  // standard errors; and the lowest level

// Multiplies `levels` by a factor for each block of these sides, if the blocks clearly differ. The
// factors are drawn towards 1, the further the more of their differences chance would explain.
bool rescale(const Frame& frame, Position sides, const Image& squares, const Image& weights,
             const Correlations& correlations, Image& levels) {
  struct Block {
    double squares = 0, weight = 0;
  };
  Position counts;
  std::array<std::vector<int>, 3> parts;
  double within = 1, between = 1;
  for (int a = 0; a < 3; ++a) {
    counts[a] = std::max(1, frame.extents[a] / sides[a]);
    for (Index k = 0; k < frame.extents[a]; ++k)
      parts[a].push_back(int(k * counts[a] / frame.extents[a]));
    (sides[a] > 1 ? within : between) *= overlap(correlations[a], 2);
  }
  std::vector<Block> blocks(size_t(counts[0]) * counts[1] * counts[2]);
  const auto block = [&](Position at) -> Block& {
    return blocks[(parts[0][at[0]] * counts[1] + parts[1][at[1]]) * counts[2] + parts[2][at[2]]];
  };
  Block all;
  frame.each_cell([&](Index i, Position at) {
    for (Block* sums : {&block(at), &all})
      sums->squares += squares[i] / levels[i], sums->weight += weights[i];
  });
  const double usual = all.squares / all.weight;
  double chance = 0, found = 0, freedom = -1;
  frame.each_cell([&](Index i, Position) {
    chance += within * std::pow(squares[i] / levels[i] / usual - weights[i], 2) / all.weight;
  });
  for (const Block& own : blocks) {
    if (own.weight > 0) found += std::pow(own.squares / usual - own.weight, 2) / own.weight;
    freedom += own.weight > 0;
  }
  if (freedom < 1 || !(found > chance * (freedom + kClear * std::sqrt(2 * between * freedom))))
    return false;
  const double trust = chance / std::max((found - chance * freedom) / all.weight, 1e-9);
  frame.each_cell([&](Index i, Position at) {
    levels[i] *= std::max(kLeast, (block(at).squares / usual + trust) / (block(at).weight + trust));
  });
  return true;
}

}  // namespace

Frame::Frame(const std::vector<int>& shape) {
  std::copy(shape.begin(), shape.end(), extents.end() - shape.size());
}

Image Frame::around(const Image& values) const {
  Image sums(values.size()), before;
  std::vector<char> counts(values.size()), earlier;
  for (size_t i = 0; i < values.size(); ++i)
    counts[i] = !std::isnan(values[i]), sums[i] = counts[i] ? values[i] : 0;
  for (int axis = 0; axis < 3; ++axis) {
    checkpoint();
    before = sums, earlier = counts;
    const Index step = stride(axis), slab = step * extents[axis];
    for (Index first = 0; first < size(); first += slab) {
      for (Index i = first, j = i + step; j < first + slab; ++i, ++j) {
        sums[i] += before[j], sums[j] += before[i];
        counts[i] = char(counts[i] + earlier[j]), counts[j] = char(counts[j] + earlier[i]);
      }
    }
  }
  for (size_t i = 0; i < values.size(); ++i)
    sums[i] = counts[i] > 1 ? (sums[i] - values[i]) / (counts[i] - 1) : values[i];
  return sums;
}

Correlations Frame::correlations(const std::vector<Image>& noise, int lags) const {
  Correlations found;
  for (int axis = 0; axis < 3; ++axis) {
    size_t clear = 0;
    for (int lag = 1; lag <= std::min(lags, extents[axis] / 2); ++lag) {
      checkpoint();
      double products = 0, sizes = 0, pairs = 0;
      for (const Image& image : noise) {
        each_pair(axis, lag, kMostPairs, [&](Index i, Index j) {
          const double a = image[i], b = image[j];
          if (!std::isnan(a + b)) products += a * b, sizes += (a * a + b * b) / 2, ++pairs;
        });
      }
      const double error = overlap(found[axis], 2) / std::sqrt(pairs);
      if (!(sizes > 0) || found[axis].size() > clear + 1) break;
      if (std::abs(found[axis].emplace_back(products / sizes)) > std::max(kFaint, 3 * error))
        clear = lag;
    }
    found[axis].resize(clear);
  }
  return found;
}

// A scan's slices may each have a level of their own, and so may its regions.
Image Frame::levels(const Image& squares, const Image& weights,
                    const Correlations& correlations) const {
  Image found(squares.size(), 1.0);
  bool uneven = false;
  if (axes() == 3) {
    for (int axis = 0; axis < 3; ++axis) {
      Position sides = extents;
      sides[axis] = 1;
      uneven |= rescale(*this, sides, squares, weights, correlations, found);
    }
  }
  for (const int side : {2 * kSides[axes()], kSides[axes()]}) {
    checkpoint();
    uneven |= rescale(*this, {side, side, side}, squares, weights, correlations, found);
  }
  return uneven ? found : Image();
}

double overlap(const std::vector<double>& along_axis, int power) {
  double sum = 1;
  for (const double correlation : along_axis) sum += 2 * std::pow(correlation, power);
  return std::max(sum, 1.0);
}

double overlap(const Correlations& correlations, int power) {
  return overlap(correlations[0], power) * overlap(correlations[1], power) *
         overlap(correlations[2], power);
}

}  // namespace opshift::detail
