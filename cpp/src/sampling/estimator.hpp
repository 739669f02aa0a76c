// What the sampling loop runs: a function from a block of samples to numbers, and what they mean.
#pragma once

#include "noise/streams.hpp"
#include "sampling/moments.hpp"

namespace opshift::detail {

inline constexpr Index kFewestSamples = 16;

// Every estimator's first columns.
enum LoopColumn { kSteps, kFactorised, kMended, kLoopColumns };

// One thread's buffers.
class Worker {
 public:
  virtual ~Worker() = default;
  // Adds each sample's numbers to `columns`. They must depend on the range and the seed alone.
  virtual void run(SampleRange range, std::vector<Lanes>& columns) = 0;
  // Sets the moments of the last run's numbers that need no covariances, if the estimator has any.
  virtual void write_field(Moments&) {}
};

class Estimator {
 public:
  virtual ~Estimator() = default;
  virtual int width() const = 0;
  virtual Index field_rows() const { return 0; }
  // How many samples one block has. Fewer than kLanes let slow samples be shared out.
  virtual int samples_at_once() const { return kLanes; }
  virtual std::unique_ptr<Worker> worker() const = 0;
  // The relative error that sampling has left. The loop stops once it is within `rtol`.
  virtual double precision(const Moments& moments) const = 0;
  // What the caller is shown meanwhile.
  virtual Progress progress(const Moments& moments) const {
    return {moments.count, 0, precision(moments)};
  }
  // What is still uncertain, and the remedy, for when sampling ends before that.
  virtual std::string shortfall(const Moments& moments) const = 0;
};

}  // namespace opshift::detail
