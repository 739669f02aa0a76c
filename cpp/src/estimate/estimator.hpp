// What a method must provide: a function from a block of samples to numbers, and what they mean.
#pragma once

#include <cmath>

#include "estimate/inverse.hpp"
#include "estimate/moments.hpp"
#include "model/samples.hpp"
#include "opshift/method.hpp"

namespace opshift::detail {

inline constexpr Index kFewestSamples = 16;

struct Problem {
  Model model;
  std::shared_ptr<const System> observed;
  Options options;  // `threads` is resolved

  // Whether E[S] = A, which makes y^T (A - S) y a control variate.
  bool centred() const { return model.noise()->traits().unbiased && observed->structure().linear; }
  // The relative error allowed in a sample's solve, well under the Monte Carlo error.
  double tolerance() const {
    const double sampling = options.samples ? 1 / std::sqrt(double(options.samples)) : options.rtol;
    return std::min(2e-3, 0.02 * sampling);
  }
};

// Throws InputError unless the matrix is null or size x size.
void check_square(const OperatorPtr& matrix, int size, const char* name);

// Every method's first columns.
enum CommonColumn { kSteps, kFactorised, kFirstOwnColumn };

// One thread's buffers.
class Worker {
 public:
  virtual ~Worker() = default;
  // Adds each sample's numbers to `columns`. They must depend on the range and the seed alone.
  virtual void run(SampleRange range, std::vector<Lanes>& columns) = 0;
};

class Estimator {
 public:
  virtual ~Estimator() = default;
  // Work that sampling needs and `inverse` does not. It may be called again.
  virtual void prepare() {}
  virtual int width() const = 0;
  virtual std::unique_ptr<Worker> worker() const = 0;
  // Before it is clipped at zero.
  virtual Estimate beta(const Moments& moments) const = 0;
  virtual bool clips_beta() const { return true; }
  virtual bool settled(const Moments& moments, double rtol) const {
    const Estimate estimate = beta(moments);
    return estimate.standard_error <= std::max(rtol * std::abs(estimate.value), 1e-13);
  }
  // Adds the method's own findings to a report that has beta already.
  virtual void describe(const Moments& moments, Report& report) const = 0;
  // The map that a finished report stands for.
  virtual std::shared_ptr<const Inverse> inverse(const Report& report) const = 0;
};

struct Needs {
  Index rows = 0;  // of the blocks that one worker holds, besides the samples themselves
  int factors = 1;
};

// Each method has these two. `check` runs before the factorisation, and throws InputError.
Needs check(const Model& model, const Blend& method);
std::unique_ptr<Estimator> make_estimator(const Problem& problem, const Blend& method);
Needs check(const Model& model, const EnergyShift& method);
std::unique_ptr<Estimator> make_estimator(const Problem& problem, const EnergyShift& method);
Needs check(const Model& model, const GeneralShift& method);
std::unique_ptr<Estimator> make_estimator(const Problem& problem, const GeneralShift& method);
Needs check(const Model& model, const SeriesShift& method);
std::unique_ptr<Estimator> make_estimator(const Problem& problem, const SeriesShift& method);

}  // namespace opshift::detail
