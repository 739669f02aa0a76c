// The scale on which a reading's errors add.
#pragma once

#include <cmath>

#include "response/response.hpp"

namespace opshift::detail {

// Errors are measured on a scale that has no ends, so that no interval leaves a number's range. A
// value's *position* on it is
//
//   log((value - low) / (high - value)), less the same for the centre.
//
// An infinite end is left out of that, so a resistance gets a plain logarithm. With no ends at all,
// the position is (value - centre) / unit. A centre that lies on an end is pinned there.
class Scale {
 public:
  Scale(double centre, Range range, double unit)
      : range_(range),
        centre_(centre),
        below_(centre - range.low),
        above_(range.high - centre),
        unit_(unit) {}

  bool linear() const { return below_ == kUnbounded && above_ == kUnbounded; }
  // As the kernel `log_odds` takes them.
  std::array<double, 2> rates() const {
    return {pinned() ? 0 : 1 / below_, pinned() ? 0 : -1 / above_};
  }
  double position(double value) const {
    if (linear()) return (value - centre_) / unit_;
    if (!pinned() && value > range_.low && value < range_.high)
      return log_ratio(value - range_.low, below_) - log_ratio(range_.high - value, above_);
    return bounded_position(value);
  }
  // As the kernel gives it, which limits each distance from an end to a million times the centre's,
  // and to a millionth.
  double bounded_position(double value) const {
    if (linear()) return position(value);
    Lanes change = value - centre_;
    kernels().log_odds(1, rates().data(), change.data());
    return change[0];
  }
  double value(double position) const {
    if (linear() || pinned()) return centre_ + (pinned() ? 0 : unit_ * position);
    const double odds = std::exp(std::clamp(position, -300.0, 300.0));
    const double divisor = 1 / below_ + odds / above_;
    // Near an end, a change from the centre would cancel.
    if (odds < 0.5 && below_ < above_) return range_.low + odds * (1 + below_ / above_) / divisor;
    if (odds > 2 && above_ < below_) return range_.high - (1 + above_ / below_) / divisor;
    return centre_ + (odds - 1) / divisor;
  }
  // The derivative of the value by the position, at this value.
  double slope(double value) const {
    if (linear() || pinned()) return pinned() ? 0 : unit_;
    return 1 / (1 / (value - range_.low) + 1 / (range_.high - value));
  }

  // The second derivative over the first, at the centre.
  double bend() const {
    return linear() || pinned() ? 0 : (1 / below_ - 1 / above_) / (1 / below_ + 1 / above_);
  }

 private:
  // Of two distances from one end.
  static double log_ratio(double distance, double centres) {
    return centres == kUnbounded ? 0 : std::log(distance / centres);
  }
  bool pinned() const { return !(std::min(below_, above_) > 1e-300); }

  Range range_;
  double centre_, below_, above_, unit_;
};

}  // namespace opshift::detail
