// The tuned constants of `estimate`, each with the benchmark that chose it.
#pragma once

namespace opshift::detail::tuning {

// benchmarks/test_speed.py, at an unchanged coverage.
// Quantities feel a solve's error by its square, and the widths are known to no better than this.
inline constexpr double kSolveTolerance = 0.2;
// From this many unknowns, solves take kTypicalFloor for the least factor of a sample.
inline constexpr int kLooseSolveSize = 8192;
inline constexpr double kTypicalFloor = 0.3;
// The relative error to reach in the widths, below and from kCoarseWidthSize unknowns.
inline constexpr int kCoarseWidthSize = 8192;
inline constexpr double kFineWidths = 0.15, kCoarseWidths = 0.2;

// benchmarks/intervals.py.
// The plausible truths are not quite as rough as the real one, so a correction is itself off by
// this share. On large fields that is more than the errors scatter.
inline constexpr double kDoubt = 0.025;
// Up to the first of these ratios of the deviations the posterior's interval stands alone, and from
// the second the witness's does.
inline constexpr double kAlone = 0.2, kReplaced = 0.45;

}  // namespace opshift::detail::tuning
