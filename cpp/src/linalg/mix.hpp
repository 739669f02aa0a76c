// The counter-based generator. The functions are static so that each instruction set has its own.
#pragma once

#include <cstdint>
#include <cstring>

namespace opshift::detail {

// The SplitMix64 finaliser (Steele, Lea and Flood, 2014), with Stafford's constants.
static inline std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
  return x ^ (x >> 31);
}

// The counter is mixed before the key enters, so no stream is a shifted copy of another.
static inline std::uint64_t random_bits(std::uint64_t key, std::uint64_t counter) {
  return mix(key ^ mix((counter + 1) * 0x9e3779b97f4a7c15u));
}

static inline double from_bits(std::uint64_t bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// The midpoint of one of 2^52 equal parts of (0, 1).
static inline double to_uniform(std::uint64_t bits) {
  return from_bits((bits >> 12) | 0x3ff0000000000000u) - (1.0 - 0x1p-53);
}

}  // namespace opshift::detail
