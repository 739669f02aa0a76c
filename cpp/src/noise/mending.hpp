// Repeats of a field as they really are: what can be mended before their mean is taken, and what
// must widen the intervals. docs/learning.md lists the faults.
#pragma once

#include "noise/image.hpp"
#include "noise/repeats.hpp"

namespace opshift::detail {

// An error that moves the whole mean: value + offset + gain (value - centre). The members are the
// standard deviations of that offset and gain.
struct Drift {
  double offset = 0, gain = 0, centre = 0;
};

// `law`, and then a drift that is drawn anew for each sample.
NoisePtr drifting(NoisePtr law, Drift drift);

struct Faults {
  std::vector<Warning> warnings;
  Drift drift;
  Image levels;  // of errors that multiply: each cell's over the usual one; empty if all are 1
};

// Changes `repeats` only where they clearly have a fault. `shape` is that of one repeat.
Faults mend(Repeats& repeats, const std::vector<int>& shape);

}  // namespace opshift::detail
