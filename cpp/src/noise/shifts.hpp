// Finding how far one image of a field lies from another.
#pragma once

#include "noise/image.hpp"

namespace opshift::detail {

struct Shift {
  Position cells = {};    // `image` shows at place + cells what `reference` shows at place
  bool fraction = false;  // a clear part of a cell is left over
};

// It is zero unless the images clearly match better with it.
Shift find_shift(const Frame& frame, const Image& reference, const Image& image);

// The image, moved back by this shift. Cells that come from outside it are NaN.
Image moved_back(const Frame& frame, const double* image, Position cells);

}  // namespace opshift::detail
