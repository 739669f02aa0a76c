// The pieces of an Interval's sentence, which Python's tables use too.
#pragma once

#include <array>
#include <string>

#include "opshift/printing.hpp"

namespace opshift::detail {

// To this many significant digits. It writes 1170 and not 1.17e+03, up to a million.
std::string rounded(double number, int digits);

// The value, the two ends and the plain value, to the digits that the width justifies. What is NaN
// is empty.
std::array<std::string, 4> texts_of(const Interval& interval);

// A clause to append if a small mistake in the stated noise would move the value out of its
// interval. Otherwise it is empty.
std::string caveat_of(const Interval& interval);

}  // namespace opshift::detail
