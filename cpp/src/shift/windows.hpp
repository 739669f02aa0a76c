// The weights that a series estimator gives to each power.
#pragma once

#include <vector>

#include "opshift/method.hpp"

namespace opshift::detail {

// Throws InputError unless the order, alpha and weights suit the window.
void validate(const SeriesShift& method);

// The orders up to the method's own for which its window is defined, ascending.
std::vector<int> window_orders(const SeriesShift& method);

// The weights of power `k` in a series that is cut at `order` and has the base point `alpha`.
double numerator_weight(const SeriesShift& method, int order, int k, double alpha);
double denominator_weight(const SeriesShift& method, int order, int k);

}  // namespace opshift::detail
