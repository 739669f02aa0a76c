// A method set up on a model: checked, factorised, and ready to sample.
#pragma once

#include "estimate/sampling.hpp"
#include "opshift/shift.hpp"

namespace opshift::detail {

class Job {
 public:
  Job(const Model& model, const Method& method, const Options& options);

  // `remote`, if set, computes the blocks elsewhere, by `blocks` on an equal Job.
  ShiftedInverse run(const BlockSource& remote = {}) const;
  std::vector<Moments> blocks(Index first, Index last) const;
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
