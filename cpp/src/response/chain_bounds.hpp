// Bounds on a chain's solution that are tighter than the range on which its errors are measured.
// They only cut intervals off. As the ends of a scale they would make intervals miss too often,
// since few counts put the plain solve right on a bound.
#pragma once

#include "response/response.hpp"

namespace opshift::detail {

// Of every entry of x, with its level. Unbounded unless it is a chain's, under sources.
Range chain_bounds(const Setting& setting);

void confine(Interval& interval, Range bounds);

}  // namespace opshift::detail
