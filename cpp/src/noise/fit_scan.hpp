// Telling whether a field's errors add to its values, and fitting their law if they do.
#pragma once

#include <optional>

#include "noise/repeats.hpp"
#include "noise/scan_noise.hpp"

namespace opshift::detail {

// How the noise grows from a field's darkest cells to its brightest.
struct Growth {
  // `mean` is the repeats', with NaN for cells that take no part.
  Growth(const Frame& frame, const Repeats& repeats, const Image& mean);

  // The variance goes as the value to this power: 0 if errors add, 1 for counts, 2 for factors.
  double power = 2;
  bool adds = false;  // clearly, or because some values are negative
};

// Nothing, unless the errors clearly add. Throws InputError for segmented images.
std::optional<Scan> fit_scan(const Frame& frame, const Repeats& repeats, const Image& mean);

}  // namespace opshift::detail
