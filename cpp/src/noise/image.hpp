// Statistics of a field of cells, in C order. NaN is a gap, and takes no part.
#pragma once

#include <array>
#include <cmath>
#include <numeric>

#include "opshift/matrix.hpp"

namespace opshift::detail {

using Image = std::vector<double>;
using Position = std::array<int, 3>;
// By axis, between cells that lie 1, 2, ... apart.
using Correlations = std::array<std::vector<double>, 3>;

struct Frame {
  // A shape of fewer than three axes gets leading axes of one cell.
  explicit Frame(const std::vector<int>& shape);

  Index size() const { return extents[0] * stride(0); }
  Index stride(int axis) const { return axis == 2 ? 1 : extents[axis + 1] * stride(axis + 1); }
  int axes() const { return (extents[0] > 1) + (extents[1] > 1) + (extents[2] > 1); }

  // Calls visit(index, place) for every cell.
  template <class Visit>
  void each_cell(const Visit& visit) const {
    Index i = 0;
    for (Position at = {}; at[0] < extents[0]; ++at[0]) {
      for (at[1] = 0; at[1] < extents[1]; ++at[1]) {
        for (at[2] = 0; at[2] < extents[2]; ++at[2]) visit(i++, at);
      }
    }
  }

  // Calls visit(i, j) for about `most` pairs of cells that lie `lag` apart along an axis.
  template <class Visit>
  void each_pair(int axis, int lag, Index most, const Visit& visit) const {
    const Index apart = lag * stride(axis), slab = extents[axis] * stride(axis), count = size();
    Index step = 1 + count / most;
    while (std::gcd(step, slab) > 1) ++step;
    for (Index i = 0; apart < slab && i < count; i += step) {
      if (i % slab + apart < slab) visit(i, i + apart);
    }
  }

  // The mean of each cell's neighbours, diagonal ones included. It is free of the cell's own noise.
  Image around(const Image& values) const;

  // Of noise with mean zero, pooled over these images, up to the last that is beyond chance.
  Correlations correlations(const std::vector<Image>& noise, int lags) const;

  // Each cell's variance over the usual one, or nothing if they do not clearly differ. A cell's
  // `squares` are expected to be in proportion to its `weights`.
  Image levels(const Image& squares, const Image& weights, const Correlations& correlations) const;

  Position extents = {1, 1, 1};
};

// So many correlated values count as one: in a mean for `power` 1, and in a variance for 2.
double overlap(const std::vector<double>& along_axis, int power);
double overlap(const Correlations& correlations, int power);

}  // namespace opshift::detail
