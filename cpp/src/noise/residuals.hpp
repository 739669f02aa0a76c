// How repeats of a field differ, on a scale where the noise is about equally large at every value.
#pragma once

#include "noise/image.hpp"
#include "noise/repeats.hpp"

namespace opshift::detail {

enum class Units { kValues, kRoots, kLogarithms };  // for errors that add, counts, and factors

struct Residuals {
  Residuals(const Frame& frame, const Repeats& repeats, Units units);

  // Divides the residuals by their size, which may follow the value and the place. Returns the size
  // at each place over the usual one, or nothing if it is the same everywhere.
  Image standardise();

  // The residuals that are independent of each other, or the first few.
  std::vector<Image> few() const;

  Frame frame;
  Image mean, around;       // on the scale; `around` is the neighbours' mean
  std::vector<Image> rows;  // each repeat less the mean; NaN where there is nothing to compare
};

// One repeat on that scale. It has NaN for walls, which are zero in every repeat.
Image on_scale(const Repeats& repeats, int repeat, Units units);

// Two values below which these shares of the images' absolute values lie; 0 if there are none.
std::array<double, 2> quantiles(const std::vector<Image>& images, double first, double second);

}  // namespace opshift::detail
