// A method set up on a model: checked, factorised, and ready to sample.
#pragma once

#include "opshift/shift.hpp"
#include "sampling/loop.hpp"
#include "shift/correction.hpp"

namespace opshift::detail {

// The steps of setting up a job.
void check_options(const Options& options, int size);
Report blank_report(const Method& method, const Options& options);
// Of one thread: a block of samples, and `rows` more of blocks.
double worker_bytes(const Structure& structure, Index rows);
// Fewer threads sample if there is no room for all their buffers, each of `reserve.bytes`.
int sampling_threads(const Options& options, const System& system, Reserve reserve);
// For a Watch. `options` must outlive it.
std::function<bool()> keep_going(const Options& options);
// Adds how it is solved to the report. Unless it is `fresh`, it cost no time.
void describe(const System& system, bool fresh, Report& report);

class Job {
 public:
  // With a load, the method is fitted for it unless the options name a second moment. A caller
  // that will solve with `observed` too states its use as `least`.
  Job(const Model& model, const Method& method, const Options& options, const Load* load = nullptr,
      Use least = Use::kAlone);

  struct Result {
    ShiftedInverse inverse;
    Findings findings;
  };
  Result run(const Remote& remote = {}) const;
  std::vector<Moments> blocks(int stage, Index first, Index last) const;

  // Null if the method factorises only a matrix of its own.
  const std::shared_ptr<const System>& observed() const { return problem_.observed; }

  // The inverse that an earlier run found, with no sampling.
  ShiftedInverse restore(const Findings& findings) const;

 private:
  void take_load(const Load& load, const Needs& needs);

  Problem problem_;
  bool idle_ = false;                       // the method would change nothing
  std::unique_ptr<Correction> correction_;  // null if it is idle
  int sampling_threads_ = 1;
  Report report_;
};

}  // namespace opshift::detail
