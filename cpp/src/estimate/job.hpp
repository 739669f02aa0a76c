// A method set up on a model: checked, factorised, and ready to sample.
#pragma once

#include "estimate/correction.hpp"
#include "estimate/sampling.hpp"
#include "opshift/shift.hpp"

namespace opshift::detail {

// Computes a stage's blocks elsewhere, by `blocks` on an equal job.
using Remote = std::function<std::vector<Moments>(int stage, Index first, Index last)>;

// Adds how it is solved to the report. Unless it is `fresh`, it cost no time.
void describe(const System& system, bool fresh, Report& report);

class Job {
 public:
  // With a load, the method is fitted for it unless the options name a second moment.
  Job(const Model& model, const Method& method, const Options& options, const Load* load = nullptr);

  struct Result {
    ShiftedInverse inverse;
    Findings findings;
  };
  Result run(const Remote& remote = {}) const;
  std::vector<Moments> blocks(int stage, Index first, Index last) const;

  // The inverse that an earlier run found, with no sampling.
  ShiftedInverse restore(const Findings& findings) const;

 private:
  std::function<bool()> keep_going() const;
  void take_load(const Load& load, const Needs& needs);

  Problem problem_;
  bool idle_ = false;                       // the method would change nothing
  std::unique_ptr<Correction> correction_;  // null if it is idle
  int sampling_threads_ = 1;
  Report report_;
};

}  // namespace opshift::detail
