#pragma once

#include "opshift/matrix.hpp"

namespace opshift::detail {

// The t with P(|T| < t) = level, for Student's T with this many degrees of freedom.
double student_reach(double level, Index freedom);

}  // namespace opshift::detail
