#include "estimate/student.hpp"

#include <algorithm>
#include <cmath>

namespace opshift::detail {
namespace {

constexpr double kRightAngle = 1.5707963267948966;

// P(|T| < sqrt(freedom) tan(angle)), by the finite series in the angle's cosine.
double coverage(double angle, int freedom) {
  const double cosine = std::cos(angle);
  double sum = 0, term = freedom % 2 ? cosine : 1;
  for (int power = freedom % 2; power < freedom - 1; power += 2) {
    sum += term;
    term *= cosine * cosine * (power + 1) / (power + 2);
  }
  sum *= std::sin(angle);
  return freedom % 2 ? (angle + sum) / kRightAngle : sum;
}

}  // namespace

double student_reach(double level, Index freedom) {
  const int capped = int(std::min<Index>(freedom, 20000));  // it is the normal law's by then
  double low = 0, high = kRightAngle;
  for (int halving = 0; halving < 60; ++halving)
    (coverage((low + high) / 2, capped) < level ? low : high) = (low + high) / 2;
  return std::sqrt(capped) * std::tan(low);
}

}  // namespace opshift::detail
