// Removes additive noise from an image and keeps its edges. The image is cut into overlapping tiles
// of four cells along each axis, and each tile is written as a sum of cosine waves. A wave is kept
// as far as it stands out from what noise alone would give (Yaroslavsky's sliding cosine filter).
#pragma once

#include <array>
#include <vector>

#include "opshift/matrix.hpp"

namespace opshift::detail {

class TileFilter {
 public:
  // `extents` has up to three axes, in C order.
  explicit TileFilter(const std::vector<int>& extents);

  // Shows it an image of noise alone. Call this once or more before `apply`.
  void learn(Span noise);
  // The mean square of all waves in what it was shown, but for the tiles' means.
  double roughness() const;
  void apply(Span image, int threads, double* filtered) const;

 private:
  using Tile = std::array<double, 64>;
  using Corner = std::array<int, 3>;

  // Calls visit(place in the tile, cell, whether the place lies inside the image). Outside, the
  // image is mirrored.
  template <class Visit>
  void each_cell(Corner corner, const Visit& visit) const;
  // Tiles that start at one place along the first axis.
  template <class Visit>
  void each_tile(int first, const Visit& visit) const;
  Tile waves(Span image, Corner corner) const;
  void transform(Tile& tile, bool back) const;
  // Multiplies each wave by gain(its square in `guide`, the noise's mean square).
  template <class Gain>
  void pass(Span image, Span guide, const Gain& gain, int threads, double* filtered) const;

  Corner extents_ = {1, 1, 1};
  int axes_ = 0;     // those with more than one cell, which come first
  Tile noise_ = {};  // each wave's sum of squares
  double tiles_learned_ = 0;
};

}  // namespace opshift::detail
