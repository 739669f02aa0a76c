// What a method found, and what it cost.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "opshift/diagnostic.hpp"
#include "opshift/options.hpp"

namespace opshift {

struct Estimate {
  double value = 0;
  double standard_error = 0;
};

struct Report {
  std::string method;
  double beta = 0;
  double standard_error = 0;
  Index samples = 0;
  bool converged = true;  // the standard error reached `rtol`

  // The share of the plain solve's mean squared error that the bootstrap expects to be removed: in
  // the method's own norm, the energy norm and L2. Negative means worse. A series predicts none.
  std::optional<double> predicted_reduction;
  std::optional<Estimate> energy_reduction, l2_reduction;
  // The theorem's bounds on beta, where all matrices are the identity.
  std::optional<std::array<double, 2>> bounds;

  std::vector<Progress> history;   // beta as the samples came in
  std::map<int, Estimate> orders;  // of a series: beta at each order up to its own
  std::vector<Warning> warnings;

  // Of a blend, whose `beta` is the share by which it lowers b^T x on average.
  std::vector<std::pair<std::string, double>> terms;
  std::optional<double> noise_share;  // of the parameters' variance, in logarithms unless counts
  std::vector<double> denoised;       // the parameters; empty if the noise can be zero
  std::string fallback;               // why "es" was used instead, if it was

  std::uint64_t seed = 0;
  int threads = 1;
  std::string instruction_set;
  std::string ordering;
  Index factor_bytes = 0;
  double steps_per_sample = 0;  // of conjugate gradients
  Index factorised_samples = 0;
  double analysis_seconds = 0, factor_seconds = 0, sampling_seconds = 0;

  // What the fit and the predictions are for: "white loads", "second_moment" or "this load".
  std::string fitted_for;
  std::string note;                     // what was left as in the plain solve, and why
  std::optional<double> noise_removed;  // the share of the noise's variance that denoising removed
  std::string solver;                   // "cholesky", "iterative", "lu" or "preconditioner"
};

}  // namespace opshift
