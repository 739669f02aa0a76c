// Patterns in the differences between repeats that no learned law has. Each function takes images
// of noise with mean zero.
#pragma once

#include "noise/image.hpp"

namespace opshift::detail {

// Whether cells are alike along circles around the centre of each slice of the last two axes.
bool has_rings(const Frame& frame, const std::vector<Image>& noise);

// Whether distant cells are far more alike than the correlation of neighbours would explain.
bool reaches_far(const Frame& frame, const std::vector<Image>& noise);

// The standard error of one image's mean, from how the means of its large parts differ.
double error_of_mean(const Frame& frame, const std::vector<Image>& noise);

}  // namespace opshift::detail
