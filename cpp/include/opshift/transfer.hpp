// From a measured value, such as a scan's grey value, to a coefficient.
#pragma once

#include <functional>
#include <vector>

#include "opshift/matrix.hpp"

namespace opshift {

struct Transfer {
  // Writes each value's coefficient, which must be finite and not negative. Several threads may
  // call it at once. If it is not set, the values are the coefficients.
  std::function<void(Span values, double* coefficients)> map = nullptr;
  // The standard deviation of one unknown shift of the whole map along the measured values.
  double error = 0;
};

namespace transfer {

// values[0] below levels[0], values[1] from there up to levels[1], and so on. There is one more
// value than there are levels, and the levels ascend.
Transfer steps(std::vector<double> levels, std::vector<double> values, double error = 0);
// Straight lines between the points (levels[k], values[k]), and constant beyond the first and last.
Transfer ramp(std::vector<double> levels, std::vector<double> values, double error = 0);

}  // namespace transfer
}  // namespace opshift
