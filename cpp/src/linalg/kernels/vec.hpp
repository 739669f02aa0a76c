// One row of a block, held in as many registers as the instruction set needs.
#pragma once

#include <cstdint>
#include <cstring>

#include "linalg/kernels.hpp"

#ifdef __GNUC__
#define OPSHIFT_INLINE inline __attribute__((always_inline))
#define OPSHIFT_PREFETCH(address) __builtin_prefetch(address)
#define OPSHIFT_EACH_LANE _Pragma("omp simd") for (int lane = 0; lane < 8; ++lane)
#else
#define OPSHIFT_INLINE inline
#define OPSHIFT_PREFETCH(address)
#define OPSHIFT_EACH_LANE for (int lane = 0; lane < 8; ++lane)
#endif

namespace opshift::detail {
namespace {

using std::int64_t;
using std::uint64_t;

#if !defined(__GNUC__)
constexpr int kNative = 1;
using Native = double;
#else
#if defined(__AVX512F__)
constexpr int kNative = 8;
#elif defined(__AVX__)
constexpr int kNative = 4;
#else
constexpr int kNative = 2;
#endif
using Native = double __attribute__((vector_size(8 * kNative)));
#endif
constexpr int kParts = 8 / kNative;

struct Vec {
  Native part[kParts];
};

OPSHIFT_INLINE Vec load(const double* from) {
  Vec v;
  for (int p = 0; p < kParts; ++p) {
    Native part;
    std::memcpy(&part, from + p * kNative, sizeof part);
    v.part[p] = part;
  }
  return v;
}

OPSHIFT_INLINE void store(double* to, const Vec& v) {
  for (int p = 0; p < kParts; ++p) {
    const Native part = v.part[p];
    std::memcpy(to + p * kNative, &part, sizeof part);
  }
}

OPSHIFT_INLINE Vec splat(double value) {
  Vec v;
  for (int p = 0; p < kParts; ++p) v.part[p] = value - Native{};
  return v;
}

// value(lane) in each lane.
template <class Value>
OPSHIFT_INLINE Vec each_lane(const Value& value) {
  Vec v;
  for (int p = 0; p < kParts; ++p) {
#ifdef __GNUC__
    Native part = {};
    for (int k = 0; k < kNative; ++k) part[k] = value(p * kNative + k);
    v.part[p] = part;
#else
    v.part[p] = value(p);
#endif
  }
  return v;
}

OPSHIFT_INLINE double entry(const Vec& v, int lane) {
#ifdef __GNUC__
  return v.part[lane / kNative][lane % kNative];
#else
  return v.part[lane];
#endif
}

OPSHIFT_INLINE double total(Vec v) {
  for (int half = kParts / 2; half > 0; half /= 2) {
    for (int p = 0; p < half; ++p) v.part[p] += v.part[p + half];
  }
  double lanes[kNative];
  std::memcpy(lanes, &v.part[0], sizeof lanes);
  for (int half = kNative / 2; half > 0; half /= 2) {
    for (int lane = 0; lane < half; ++lane) lanes[lane] += lanes[lane + half];
  }
  return lanes[0];
}

#define OPSHIFT_OPERATOR(op)                                             \
  OPSHIFT_INLINE Vec operator op(const Vec& a, const Vec& b) {           \
    Vec v;                                                               \
    for (int p = 0; p < kParts; ++p) v.part[p] = a.part[p] op b.part[p]; \
    return v;                                                            \
  }
OPSHIFT_OPERATOR(+)
OPSHIFT_OPERATOR(-)
OPSHIFT_OPERATOR(*)
OPSHIFT_OPERATOR(/)
#undef OPSHIFT_OPERATOR

// `yes` where a > b, and otherwise `no`.
OPSHIFT_INLINE Vec if_above(const Vec& a, const Vec& b, const Vec& yes, const Vec& no) {
  Vec v;
  for (int p = 0; p < kParts; ++p) v.part[p] = a.part[p] > b.part[p] ? yes.part[p] : no.part[p];
  return v;
}

OPSHIFT_INLINE Vec operator*(double a, const Vec& b) { return splat(a) * b; }
OPSHIFT_INLINE void add_to(double* to, const Vec& v) { store(to, load(to) + v); }
OPSHIFT_INLINE void subtract_from(double* to, const Vec& v) { store(to, load(to) - v); }
OPSHIFT_INLINE int least(int a, int b) { return a < b ? a : b; }

// Row i of a block.
template <class T>
OPSHIFT_INLINE T* row(T* block, int64_t i) {
  return block + 8 * i;
}

}  // namespace
}  // namespace opshift::detail
