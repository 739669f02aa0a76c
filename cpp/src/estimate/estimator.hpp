// What the sampling loop runs: a function from a block of samples to numbers, and what they mean.
#pragma once

#include <cmath>

#include "estimate/moments.hpp"
#include "estimate/question.hpp"

namespace opshift::detail {

inline constexpr Index kFewestSamples = 16;
// From this many unknowns, time matters more than accuracy that was not asked for.
inline constexpr int kLargeSystem = 8192;

struct Problem {
  Model model;
  std::shared_ptr<const System> observed;
  Options options;                   // `threads` is resolved
  std::optional<Question> question;  // the load to fit for, in place of the second moment
  Use use = Use::kManyLoads;

  bool white() const {
    return !question && !options.second_moment.factor && !options.second_moment.sampler;
  }
  // Whether the question has boundary values whose effect depends on the weights.
  bool driven() const { return question && !question->boundary.drive.idle(); }

  // Whether E[S] = A, which makes y^T (A - S) y a control variate.
  bool centred() const { return model.noise()->traits().unbiased && observed->structure().linear; }
  // The relative error allowed in a sample's solve, well under the Monte Carlo error.
  double tolerance() const {
    const double sampling = options.samples ? 1 / std::sqrt(double(options.samples)) : options.rtol;
    return std::min(2e-3, 0.02 * sampling);
  }
};

// Every method's first columns.
enum CommonColumn { kSteps, kFactorised, kMended, kWeight, kWildWeight, kWild, kFirstOwnColumn };

// A sample weighs in a fit by the energy of its solution. It is *wild* if that is many times the
// energy of the centre's solution, which takes a nearly singular matrix.
void add_weight(const Problem& problem, const Lanes& energy, const Lanes& centre_energy,
                std::vector<Lanes>& columns);

// One thread's buffers.
class Worker {
 public:
  virtual ~Worker() = default;
  // Adds each sample's numbers to `columns`. They must depend on the range and the seed alone.
  virtual void run(SampleRange range, std::vector<Lanes>& columns) = 0;
  // The last run's numbers that need no covariances, if the estimator has any.
  virtual const Block* field() const { return nullptr; }
};

class Estimator {
 public:
  virtual ~Estimator() = default;
  virtual int width() const = 0;
  virtual Index field_rows() const { return 0; }
  virtual std::unique_ptr<Worker> worker() const = 0;
  // Before it is clipped at zero.
  virtual Estimate beta(const Moments& moments) const = 0;
  virtual bool clips_beta() const { return true; }
  virtual bool settled(const Moments& moments, double rtol) const = 0;
  // What is still uncertain, and the remedy, for when sampling ends before that.
  virtual std::string shortfall(const Moments& moments) const;

 protected:
  // Whether beta's standard error is within `rtol` of beta, or of `scale` if that is larger; or
  // beta is clearly negative, and so will be clipped.
  bool beta_within(const Moments& moments, double rtol, double scale) const {
    const Estimate estimate = beta(moments);
    return estimate.value + 4 * estimate.standard_error < 0 ||
           estimate.standard_error <=
               std::max(rtol * std::max(std::abs(estimate.value), scale), 1e-13);
  }
};

}  // namespace opshift::detail
