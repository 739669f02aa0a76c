// Sums of a few of the solution's entries.
#pragma once

#include "opshift/estimate.hpp"

namespace opshift::detail {

// The sum of x over these nodes, each listed once. Unlike `Linear`, its size is theirs alone.
Quantity sum_over(std::vector<int> nodes);

}  // namespace opshift::detail
