#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <thread>
#include <utility>
#include <vector>

#include "opshift/error.hpp"
#include "runtime/machine.hpp"
#include "runtime/threads.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#endif

namespace opshift::detail {
namespace {

constexpr std::chrono::milliseconds kPollInterval(50);

thread_local Watch* current_watch = nullptr;
thread_local const std::atomic<bool>* team_failed = nullptr;

#ifdef _OPENMP
// A forked child inherits OpenMP's record of its thread pool but not the threads, and would wait
// for them for ever. It uses plain threads instead, also if it loads this library after the fork.
bool forked = forked_without_exec();
#ifndef _WIN32
[[maybe_unused]] const int fork_hook = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif
#endif

// Runs member(0) on this thread and member(1), member(2), ... on up to `threads` - 1 others.
void run_team(int threads, const std::function<void(int)>& member) {
#ifdef _OPENMP
  // OpenMP ends the process if it cannot start a thread, which a limit on addresses makes likely.
  if (!forked && std::isinf(address_room())) {
#pragma omp parallel num_threads(threads)
    member(omp_get_thread_num());
    return;
  }
#endif
  const Threads others(threads - 1, member);
  member(0);
}

}  // namespace

Threads::Threads(int count, const std::function<void(int)>& member) {
  // The C library ends the process if a new thread has no room for its own variables.
  constexpr double kThreadBytes = 150e6;  // a stack and an allocator's arena, twice
  count = int(std::min<double>(count, address_room() / kThreadBytes));
  threads_.reserve(count);
  try {
    for (int thread = 1; thread <= count; ++thread) {
      threads_.emplace_back([member, thread] {
        // Thread-local storage is taken at first use, which must not be once memory has run out.
        [[maybe_unused]] const volatile bool touched = current_watch || std::current_exception();
        unpin_thread();
        member(thread);
      });
    }
  } catch (const std::exception&) {
    // Fewer threads give the same result.
  }
}

Threads::~Threads() {
  for (std::thread& thread : threads_) thread.join();
}

Watch::Watch(std::function<bool()> keep_going)
    : keep_going_(std::move(keep_going)),
      due_(std::chrono::steady_clock::now() + kPollInterval),
      outer_(std::exchange(current_watch, this)) {}

Watch::~Watch() { current_watch = outer_; }

void Watch::poll() {
  if (!keep_going_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < due_) return;
  due_ = now + kPollInterval;
  if (!keep_going_()) throw Cancelled();
}

void checkpoint() {
  if (team_failed && team_failed->load(std::memory_order_relaxed)) throw Cancelled();
  if (current_watch) current_watch->poll();
}

void parallel_for(Index count, int threads, const std::function<void(Index, int)>& body) {
  threads = int(std::min<Index>(threads, count));
  if (threads <= 1) {
    for (Index task = 0; task < count; ++task) {
      checkpoint();
      body(task, 0);
    }
    return;
  }
  std::atomic<Index> next(0), finished(0);
  std::atomic<bool> failed(false);
  std::exception_ptr failure;
  run_team(threads, [&](int thread) {
    const auto* outer = std::exchange(team_failed, &failed);
    try {
      for (Index task; (task = next++) < count; ++finished) {
        checkpoint();
        body(task, thread);
      }
      // Only the calling thread can poll, so it must not sleep at the barrier.
      for (int spins = 0; thread == 0 && finished < count; spins = std::min(spins + 1, 4096)) {
        checkpoint();
        if (spins < 4096) {
          std::this_thread::yield();
        } else {
          std::this_thread::sleep_for(std::chrono::microseconds(100));
        }
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    team_failed = outer;
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace opshift::detail
