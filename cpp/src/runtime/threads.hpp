// Plain threads, for where OpenMP's will not do.
#pragma once

#include <functional>
#include <thread>
#include <vector>

namespace opshift::detail {

// Runs member(1), member(2), ... on a new thread each, and waits for them when it is destroyed.
// It starts fewer than `count`, or none, if the system has no room for them. `member` must not
// throw.
class Threads {
 public:
  Threads(int count, const std::function<void(int)>& member);
  ~Threads();
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;

  int size() const { return int(threads_.size()); }

 private:
  std::vector<std::thread> threads_;
};

}  // namespace opshift::detail
