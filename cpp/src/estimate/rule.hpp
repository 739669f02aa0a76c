// The one rule from a number's errors on the samples to its value and its interval.
// docs/estimate.md gives its equations.
#pragma once

#include "estimate/scale.hpp"
#include "prior/doubt.hpp"

namespace opshift::detail {

struct Scatter {
  double mean = 0, variance = 0;
};

// Over the samples, on the number's scale, where the centre lies at 0.
struct Errors {
  Scatter plain;          // the plain solve, less the truth
  bool denoises = false;  // or else the rest is not known, and the centre is the plain solve
  Scatter denoised = {};  // the denoised solve, less the truth
  Scatter gap = {};       // the plain solve, less the denoised one
  Scatter truths = {};    // the truth itself
  // These two are not from the samples.
  double rival = 0;     // how far a rival way of denoising moves the centre
  double transfer = 0;  // the deviation that the transfer's error causes
};

// How many standard deviations an interval reaches to each side.
struct Confidence {
  Confidence() = default;
  Confidence(double level, Index samples);

  double samples = 0;
  double reach = 0;   // the t with P(|T| < t) = level, for Student's T with samples - 1 freedoms
  double normal = 0;  // the same for a deviation that is known exactly
};

// `plain` is where the plain solve of the real observation lies on the scale, or NaN if it failed.
// The result's own `plain` is left NaN.
Interval combine(const Errors& errors, double plain, const Doubt& doubt,
                 const Confidence& confidence, const Scale& scale);

}  // namespace opshift::detail
