// What a method must provide. The job knows methods through this alone.
#pragma once

#include "opshift/method.hpp"
#include "shift/inverse.hpp"
#include "shift/problem.hpp"

namespace opshift::detail {

// The few numbers from which a method can make its inverse again. Empty means the plain solve.
using Findings = std::vector<double>;

// A method, set up on a problem.
class Correction {
 public:
  // Runs the sampling loop on `estimator(stage)`, and sets the report's beta and counts.
  using Sample = std::function<Moments(int stage)>;

  virtual ~Correction() = default;
  virtual Findings fit(const Sample& sample, Report& report) = 0;
  // Workers elsewhere call this without `fit`, from several threads.
  virtual const Estimator& estimator(int stage) = 0;
  virtual std::shared_ptr<const Inverse> inverse(const Findings& findings) = 0;
};

struct Needs {
  Index rows = 0;  // of the blocks that one worker holds, besides the samples themselves
  int factors = 1;
  bool corrects_boundary = false;  // the part of a solution that boundary values drive
  bool own_matrix = false;         // it factorises one of its own, and never the observed one
  bool any_matrix = false;         // it needs no symmetry
};

// What a method is wanted for: an inverse, one load's solution, or `estimate` without and with
// samples.
enum class Aim { kInverse, kLoad, kEstimate, kIntervals };

// The method itself, or what Automatic stands for.
Method resolve(const Method& method, const Model& model, Aim aim);

// Throws InputError unless the matrix is null or size x size.
void check_square(const OperatorPtr& matrix, int size, const char* name);
// Throws InputError unless the order, alpha and weights suit the window.
void validate(const SeriesShift& method);

// Each method has these two. `check` runs before the factorisation, and throws InputError.
Needs check(const Model& model, const Blend& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const Blend& method);
Needs check(const Model& model, const EnergyShift& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const EnergyShift& method);
Needs check(const Model& model, const GeneralShift& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const GeneralShift& method);
Needs check(const Model& model, const Posterior& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const Posterior& method);
Needs check(const Model& model, const ResidualShift& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const ResidualShift& method);
Needs check(const Model& model, const SeriesShift& method);
std::unique_ptr<Correction> make_correction(const Problem& problem, const SeriesShift& method);

}  // namespace opshift::detail
