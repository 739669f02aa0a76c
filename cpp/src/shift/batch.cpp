#include "shift/batch.hpp"

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "noise/streams.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "runtime/threads.hpp"

namespace opshift::detail {
namespace {

constexpr std::uint64_t kMemberPurpose = 0x6d656d626572;  // far from every other Purpose
constexpr std::chrono::milliseconds kReportInterval(50);

// One call of `run_batch`. Its threads are plain ones, since OpenMP would give a member that runs
// inside a parallel region no threads of its own.
class Runner {
 public:
  using Task = std::function<void(Index, const Options&)>;

  Runner(const Batch& batch, const Options& options, const Task& task)
      : batch_(batch),
        options_(options),
        task_(task),
        failures_(batch.last - batch.first),
        next_(batch.first),
        end_(batch.last) {}

  std::vector<std::exception_ptr> run() {
    const int threads = allowed_threads(options_.threads);
    const int side_by_side = int(std::clamp<Index>(batch_.last - batch_.first, 1, threads));
    threads_each_ = threads / side_by_side;
    {
      const Threads workers(side_by_side > 1 ? side_by_side : 0, [this](int) { work(false); });
      if (workers.size() == 0) work(true);
      supervise(workers.size());
    }
    if (fatal_) std::rethrow_exception(fatal_);
    return std::move(failures_);
  }

 private:
  // Takes members in ascending order until none is left. Only the calling thread `reports`.
  void work(bool reports) {
    try {
      for (Index member; (member = next_++) < end_;) {
        attempt(member, reports);
        if (reports) report();
      }
    } catch (...) {
      stop_all();
    }
    const std::lock_guard lock(mutex_);
    ++idle_;
    became_idle_.notify_one();
  }

  void attempt(Index member, bool reports) {
    Options own = options_;
    own.seed = member_seed(options_.seed, member);
    own.threads = threads_each_;
    own.progress = [&](const Progress&) {
      if (reports) report();
      return member < end_;
    };
    try {
      const Watch watch([&] { return own.progress({}); });
      task_(member, own);
    } catch (const Cancelled&) {
      if (member < end_) throw;
      return;
    } catch (const Error&) {
      const std::lock_guard lock(mutex_);
      failures_[member - batch_.first] = std::current_exception();
      if (batch_.on_failure == OnFailure::kStop) end_ = std::min<Index>(end_, member);
    }
    ++finished_;
  }

  // Keeps the caller informed until its workers are idle.
  void supervise(int workers) {
    try {
      for (bool done = workers == 0; !done; report()) {
        std::unique_lock lock(mutex_);
        done = became_idle_.wait_for(lock, kReportInterval, [&] { return idle_ == workers; });
      }
    } catch (...) {
      stop_all();
    }
  }

  // What the caller's function throws is no failure of the member that happens to be running.
  void report() {
    try {
      if (options_.progress && !options_.progress({finished_, 0, 0})) throw Cancelled();
    } catch (...) {
      stop_all();
      throw Cancelled();
    }
  }

  // Keeps the exception that is being handled, unless one came before it.
  void stop_all() {
    const std::lock_guard lock(mutex_);
    if (!fatal_) fatal_ = std::current_exception();
    end_ = batch_.first;
  }

  const Batch& batch_;
  const Options& options_;
  const Task& task_;
  int threads_each_ = 1;
  std::vector<std::exception_ptr> failures_;
  std::exception_ptr fatal_;  // ends the whole batch
  std::atomic<Index> next_, finished_{0};
  std::atomic<Index> end_;  // members from here on are abandoned
  int idle_ = 0;            // the threads that have no more to do
  std::mutex mutex_;
  std::condition_variable became_idle_;
};

}  // namespace

std::uint64_t member_seed(std::uint64_t seed, Index member) {
  return stream_for(seed, kMemberPurpose, member).bits() >> 11;
}

std::vector<std::exception_ptr> run_batch(const Batch& batch, const Options& options,
                                          const std::function<void(Index, const Options&)>& task) {
  return Runner(batch, options, task).run();
}

void rethrow_in(const std::string& member, const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (Error& error) {
    error = Error(diagnose("in ", member, ", ", error.diagnostic()));
    throw;
  }
}

}  // namespace opshift::detail
