// Large arrays: aligned to a cache line, not initialised, and on huge pages where Linux has them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace opshift::detail {

template <class T>
struct BufferAllocator {
  using value_type = T;
  BufferAllocator() = default;
  template <class U>
  BufferAllocator(const BufferAllocator<U>&) {}

  T* allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    void* memory = ::operator new(bytes, std::align_val_t(64));
#ifdef MADV_HUGEPAGE
    if (bytes >= (4u << 20)) {
      const std::size_t skip = -reinterpret_cast<std::uintptr_t>(memory) % 4096;
      madvise(static_cast<char*>(memory) + skip, bytes - skip, MADV_HUGEPAGE);  // only a hint
    }
#endif
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t) { ::operator delete(memory, std::align_val_t(64)); }

  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  bool operator==(const BufferAllocator&) const { return true; }
  bool operator!=(const BufferAllocator&) const { return false; }
};

inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace opshift::detail
