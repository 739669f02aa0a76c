#include "response/chain_bounds.hpp"

namespace opshift::detail {

// A chain's x is a state's source, plus the discounted mean of x one step later. That step ends on
// the ground, or at a state whose x has the same bounds. So a passage takes at least one step.
Range chain_bounds(const Setting& setting) {
  const Structure& structure = setting.structure;
  const Forcing& forcing = setting.forcing;
  if (structure.symmetric || structure.distribution || !structure.averages() ||
      forcing.sources.empty())
    return {};
  const double leak = structure.known.values.empty() ? 0 : structure.known.values[0];
  const auto [least, most] = std::minmax_element(forcing.sources.begin(), forcing.sources.end());
  Range range{kUnbounded, -kUnbounded};
  if (leak > 0) range = {*least / leak, *most / leak};
  if (leak == 0 && *least < 0) range.low = -kUnbounded;
  if (leak == 0 && *most > 0) range.high = kUnbounded;
  const Drive& drive = forcing.drive;
  for (const int terminal : structure.boundary.outer.indices) {
    const double end = drive.fixed.empty() ? 0 : (1 - leak) * drive.fixed[terminal];
    range = {std::min(range.low, *least + end), std::max(range.high, *most + end)};
  }
  return range;
}

void confine(Interval& interval, Range bounds) {
  for (double* number : {&interval.value, &interval.low, &interval.high})
    *number = std::clamp(*number, bounds.low, bounds.high);
  interval.least = std::max(interval.least, bounds.low);
  interval.most = std::min(interval.most, bounds.high);
}

}  // namespace opshift::detail
