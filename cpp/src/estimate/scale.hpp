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
      : centre_(centre), below_(centre - range.low), above_(range.high - centre), unit_(unit) {}

  bool linear() const { return below_ == kUnbounded && above_ == kUnbounded; }
  // As the kernel `log_odds` takes them.
  std::array<double, 2> rates() const {
    return {pinned() ? 0 : 1 / below_, pinned() ? 0 : -1 / above_};
  }
  double position(double value) const {
    Lanes change = value - centre_;
    if (!linear()) kernels().log_odds(1, rates().data(), change.data());
    return linear() ? change[0] / unit_ : change[0];
  }
  double value(double position) const {
    if (linear() || pinned()) return centre_ + (pinned() ? 0 : unit_ * position);
    const double odds = std::exp(std::clamp(position, -300.0, 300.0));
    return centre_ + (odds - 1) / (1 / below_ + odds / above_);
  }
  // The derivative of the value by the position, at this value.
  double slope(double value) const {
    if (linear() || pinned()) return pinned() ? 0 : unit_;
    return 1 / (1 / (below_ + (value - centre_)) + 1 / (above_ - (value - centre_)));
  }

  // The second derivative over the first, at the centre.
  double bend() const {
    return linear() || pinned() ? 0 : (1 / below_ - 1 / above_) / (1 / below_ + 1 / above_);
  }

 private:
  bool pinned() const { return !(std::min(below_, above_) > 1e-300); }

  double centre_, below_, above_, unit_;
};

}  // namespace opshift::detail
