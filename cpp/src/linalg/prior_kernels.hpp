// The hot loops of denoising, for eight parameters at a time. They are compiled and chosen as those
// of kernels.hpp are, and keep to the same rules.
#pragma once

#include "linalg/kernels.hpp"

namespace opshift::detail {

// Where a place's neighbours lie in arrays of one shape. `values` are NaN where there is none.
struct Stencil {
  const double* values;
  int count;
  const std::int64_t* offsets;  // opposite neighbours follow each other
  const double* nearness;
  // For each width, the weighted sums of the values and of ones around every place. The place's own
  // weight is 1.
  int widths;
  const double *const *sums, *const *totals;
  // Whether there are other families of places, and the nearest of theirs.
  bool others;
  int adjacent_count;
  const std::int64_t* adjacent;
};

// Rows of four numbers at equal steps, as in prior/experts/factor_laws.hpp. `last` is the last
// row's index.
struct EvidenceRows {
  double start, per_unit, last;
  const double* rows;
};

// The part of a prior that many parameters have in common.
struct SharedExperts {
  EvidenceRows regression, sides;  // by the distance from a centre, and with their shares
  double global_shares[2];
  double outlier[8];  // its evidence, with its share; and then zeros
};

// The priors of eight parameters. A lane whose `shared` is null keeps its observed value.
struct LanePriors {
  const double *centre, *low, *high, *high_odds;
  const SharedExperts* shared[8];
  const EvidenceRows* globals[8][2];
};

struct PriorKernels {
  // The features are differences from the level: of each wide mean, and then of each opposite
  // pair's mean. Returns how many rows of features it wrote.
  int (*read_stencil)(const Stencil& stencil, const std::int64_t* places, NeighbourSummary& out,
                      double* features);
  // out = c[0] + c[1] level + sum_k c[2 + k] features[k], where each lane has its own c.
  void (*predict)(const double* const* c, const double* level, int count, const double* features,
                  double* out);
  // The posterior mean of truth / observed, and the variance of its logarithm.
  void (*infer)(const LanePriors& priors, const double* values, double* ratio, double* dispersion);
};

// For the instruction set of `kernels()`.
const PriorKernels& prior_kernels();

}  // namespace opshift::detail
