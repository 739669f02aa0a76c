// From a subject to its readings' intervals: draw the samples, and apply the rule to each reading.
#pragma once

#include "estimate/bootstrap.hpp"
#include "sampling/loop.hpp"

namespace opshift::detail {

// What is asked of the intervals.
struct Precision {
  double level;
  double rtol;  // the relative error to reach in their widths
};

// Throws InputError unless these can be met. An `rtol` of 0 stands for the default.
void check(Precision precision, const Options& options, bool intervals);

// Puts the default in the place of an `rtol` of 0. For a large scan that is a number of samples,
// which it sets in the options.
Precision settled(Precision asked, double usual_rtol, const Ensemble& ensemble, Options& options);

// Whether any sample would differ from the model's own coefficients.
bool uncertain(const Model& model);

// For the readings from `from` on, each has its value, and no width. Without `intervals`, its ends
// are NaN. `plain` has every reading of the plain answer, or is empty if that failed.
std::vector<Interval> unsampled(Span values, Span plain, Index from, double level, bool intervals);

// Replaces the last of those by what the samples give. `blocks` may be empty.
void sample_intervals(const Bootstrap& bootstrap, Span plain, Precision precision,
                      const Options& options, int threads, const BlockSource& blocks,
                      std::vector<Interval>& intervals, Report& report);

}  // namespace opshift::detail
