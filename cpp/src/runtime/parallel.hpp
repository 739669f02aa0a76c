// Threads and cancellation. Nothing else in the library starts OpenMP's threads.
#pragma once

#include <algorithm>
#include <chrono>
#include <functional>

#include "opshift/matrix.hpp"

namespace opshift::detail {

// Runs body(task, thread) for each task in [0, count), handing tasks out in ascending order. If one
// throws, the others stop at their next checkpoint and the exception reaches the caller.
void parallel_for(Index count, int threads, const std::function<void(Index, int)>& body);

// Runs body(first, last) on consecutive ranges of `size` that cover [0, count).
inline void parallel_ranges(Index count, Index size, int threads,
                            const std::function<void(Index, Index)>& body) {
  parallel_for((count + size - 1) / size, threads,
               [&](Index task, int) { body(task * size, std::min(count, (task + 1) * size)); });
}

// A place where long work may stop: throws if a sibling task failed or the Watch says so.
void checkpoint();

// While it lives, checkpoints on this thread ask `keep_going` about 20 times a second.
class Watch {
 public:
  explicit Watch(std::function<bool()> keep_going);
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  void poll();

 private:
  std::function<bool()> keep_going_;
  std::chrono::steady_clock::time_point due_;
  Watch* outer_;
};

class Stopwatch {
 public:
  // The seconds since construction or the last lap.
  double lap() {
    const auto before = last_;
    last_ = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(last_ - before).count();
  }

 private:
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

}  // namespace opshift::detail
