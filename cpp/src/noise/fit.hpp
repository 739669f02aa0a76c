// Fitting the family of noise::Fit. docs/learning.md has the reasoning.
#pragma once

#include <optional>

#include "noise/placement.hpp"
#include "noise/repeats.hpp"

namespace opshift::detail {

noise::Fit fit_repeats(const Repeats& repeats, const Placement& placement);
noise::Fit fit_steps(const DenseMatrix& counts, const Transitions& transitions,
                     const Placement& placement);
// As noise::learn, but for a chain whose counts are the sums of the rows and not their means.
NoisePtr learn_from_blocks(const DenseMatrix& blocks);
// From the finest detail in the smoothest patches of one field. NaN takes no part.
noise::Fit fit_field(const Lattice& lattice, Span values);

// That detail's variance, which the noise's cannot exceed.
struct Floor {
  double variance, error;     // the error is relative
  bool flat;                  // coarser detail is no larger, as for noise
  double third, third_error;  // the noise's third cumulant
  double share;               // of the whole field's variance
};
// Of the logarithms; or with a `unit`, in units of the variance unit y + relative y^2. Nothing if
// the field has too few whole patches.
std::optional<Floor> find_floor(const Lattice& lattice, Span values, Index most_patches,
                                double unit = 0, double relative = 0);

// Values of about one level, and how they scatter.
struct Group {
  double level;     // to sort by, and as free of their noise as can be
  double mean;      // positive
  double variance;  // relative
  double freedom;
  double roughness = 0;  // of each bin, only the least rough count
};
// Sets `unit`, `std` and `scatter`, and `counts` if the unit's part is the larger. The unit stays 0
// unless the groups clearly need it, or are known to be `counts`. Takes this share of each bin.
void fit_levels(std::vector<Group> groups, double share, noise::Fit& fit);

// The skew that a third cumulant of the logarithm suggests, and its standard error.
std::pair<double, double> weigh_skew(double third, double error, double log_variance);

}  // namespace opshift::detail
