// The one sampling loop. It owns threads, stopping, progress and cancellation for every method.
//
// Sample i depends on (seed, i) alone, blocks are merged in index order, and the stop rule is tried
// at fixed counts. So the result does not depend on where or in what order blocks are computed.
#pragma once

#include <atomic>
#include <functional>

#include "sampling/estimator.hpp"

namespace opshift::detail {

// The moments of each block of the samples [first, last). `first` is where a block begins.
using BlockSource = std::function<std::vector<Moments>(Index first, Index last)>;

// Computes a stage's blocks elsewhere, by `blocks` on an equal job.
using Remote = std::function<std::vector<Moments>(int stage, Index first, Index last)>;
inline BlockSource at_stage(const Remote& remote, int stage) {
  if (!remote) return {};
  return [&remote, stage](Index first, Index last) { return remote(stage, first, last); };
}

inline void add_note(const std::string& note, Report& report) {
  report.note += (report.note.empty() || note.empty() ? "" : "; ") + note;
}

// Computes blocks on this process's threads.
class LocalBlocks {
 public:
  LocalBlocks(const Estimator& estimator, int threads) : estimator_(estimator), workers_(threads) {}
  std::vector<Moments> operator()(Index first, Index last);
  Index finished() const { return finished_; }

 private:
  const Estimator& estimator_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::atomic<Index> finished_ = 0;
};

// Samples until the options say stop, and fills in the report's counts and history.
Moments sample(const Estimator& estimator, const Options& options, int threads,
               const BlockSource& remote, Report& report);

}  // namespace opshift::detail
