// Results as sentences.
#pragma once

#include <iosfwd>

#include "opshift/estimate.hpp"

namespace opshift {

// Such as "1.036 (90% interval 1.024 to 1.049); the plain solve gives 0.8707". The numbers have the
// digits that the interval's width justifies, whatever the stream's precision and locale are.
std::ostream& operator<<(std::ostream& out, const Interval& interval);

}  // namespace opshift
