// Which way an array of measurements is laid out, judged by its values. NaN is a gap.
#pragma once

#include <vector>

#include "opshift/matrix.hpp"

namespace opshift::detail {

// Whether the slices along the first axis are repeats of each other, and not the layers of one
// field. The values are in C order.
bool look_like_repeats(Span values, const std::vector<Index>& shape);

// Whether a table has a row for each parameter and a column for each repeat, which is the wrong way
// round. A tall table with at most `narrow` columns is taken to, whatever its values are.
bool looks_transposed(Span values, Index columns, Index narrow);

}  // namespace opshift::detail
