// From the samples' errors to values and intervals.
#pragma once

#include "interval/errors.hpp"

namespace opshift::detail {

// `solution` holds the method's values and the plain ones, and gains the intervals.
void add_intervals(const ErrorEstimator& errors, const Moments& moments, double level,
                   Solution& solution);

}  // namespace opshift::detail
