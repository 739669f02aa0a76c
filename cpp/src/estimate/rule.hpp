// The one rule from a reading's errors to its value and its interval.
#pragma once

#include "estimate/bootstrap.hpp"

namespace opshift::detail {

// The t with P(|T| < t) = level, for Student's T with this many degrees of freedom.
double student_reach(double level, Index freedom);

class Rule {
 public:
  // All must outlive it. `plain` has the plain solve's readings, or none if that failed.
  Rule(const Bootstrap& bootstrap, const Moments& moments, const std::vector<double>& plain,
       double level);

  // Leaves the interval's `plain` alone.
  void apply(Index reading, Interval& interval) const;

 private:
  // Where the truth lies, on a reading's scale.
  struct Guess {
    double middle, variance;
    double gap = 0;  // between the witness and the denoised solve, in its deviations
  };
  Guess guess(Index reading) const;
  double shrinkage() const;
  double witness_doubt() const;

  const Bootstrap& bootstrap_;
  const Moments& moments_;
  const NoiseTraits law_;
  const std::vector<double> witness_;
  double extra_, reach_, shrink_, doubt_;
  double coherent_ = 0;  // how far memory, which moves many counts together, undoes the denoising
  double misfit_ = 0;    // the prior's squared bias, over the gaps' variance
};

}  // namespace opshift::detail
