// A method set up on a model: checked, factorised, and ready to sample.
#pragma once

#include "estimate/sampling.hpp"
#include "opshift/shift.hpp"

namespace opshift::detail {

class Job {
 public:
  Job(const Model& model, const Method& method, const Options& options);

  // Computes blocks elsewhere, by `blocks` on an equal Job. `fallback` asks for those of "es".
  using Remote = std::function<std::vector<Moments>(bool fallback, Index first, Index last)>;

  ShiftedInverse run(const Remote& remote = {}) const;
  std::vector<Moments> blocks(bool fallback, Index first, Index last) const;

  // The inverse that an earlier run's report describes, with no sampling.
  ShiftedInverse restore(const Report& report) const;

 private:
  std::function<bool()> keep_going() const;

  Problem problem_;
  std::unique_ptr<Estimator> estimator_;  // null if there is nothing to estimate
  int sampling_threads_ = 1;
  Report report_;
};

}  // namespace opshift::detail
