// The functions of <opshift/noise.hpp> that take repeated measurements, for a list of repeats.
#pragma once

#include <vector>

#include "opshift/noise.hpp"

namespace opshift::noise {

// Each repeat has one value for each parameter, with NaN for a gap.
using Repeats = std::vector<std::vector<double>>;

Measured from_repeats(const Repeats& measurements, bool pooled = false);
Measured learn(const Repeats& measurements);
Measured learn(const Repeats& measurements, const std::vector<int>& shape);

}  // namespace opshift::noise
