// The steps of `evaluate`, apart, so that other processes can run some of the trials.
#pragma once

#include <array>

#include "opshift/batch.hpp"
#include "shift/batch.hpp"

namespace opshift::detail {

// Squared norms, summed over a trial's right-hand sides: in L2, and in energy.
using Norms = std::array<double, 2>;

// What one method did in one trial.
struct Attempt {
  Norms error = {};
  Norms truth = {};  // of the true solutions
  double beta = 0;
  Index samples = 0;
  std::vector<Warning> warnings;
};

// One for each method.
using Trial = std::vector<Attempt>;

std::vector<Candidate> default_methods(const Model& model);

// The truth, factorised. Trial i depends on the seed and i alone.
class Trials {
 public:
  Trials(const Model& truth, const Experiment& experiment, const Options& options);

  std::vector<MemberResult<Trial>> run(Index first, Index last) const;

 private:
  Trial trial(const Options& own) const;

  Model truth_;
  Experiment experiment_;
  Options options_;
  ShiftedInverse exact_;
};

// The scores and warnings of these methods, from all the trials in order.
Evaluation summarise(const std::vector<std::string>& names, const std::vector<Trial>& trials);

}  // namespace opshift::detail
