// The hot loops of learning a prior.
#pragma once

#include "linalg/kernels/vec.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostNeighbours = 32;

// Calls add(k, sums) for k < count. Odd and even k have sums of their own, so that an addition need
// not wait for the one before.
struct TwoSums {
  Vec first = splat(0), second = splat(0);
};
template <class Add>
OPSHIFT_INLINE TwoSums sum_over(int count, const Add& add) {
  TwoSums even, odd;
  for (int k = 0; k + 1 < count; k += 2) add(k, even), add(k + 1, odd);
  if (count % 2) add(count - 1, even);
  return {even.first + odd.first, even.second + odd.second};
}

// The two groups come from three steps of two-means, starting at the level. `near(k)` is neighbour
// k's weight in each lane, `whole` their sum, and `sum` the weighted sum of the values.
template <class Near>
OPSHIFT_INLINE void summarise_weighted(int neighbours, const Near& near, const double* values,
                                       const Vec& whole, const Vec& sum, NeighbourSummary& out) {
  const Vec zero = splat(0), tiny = splat(1e-9), level = sum / whole;
  const auto [scatter, squares] = sum_over(neighbours, [&](int k, TwoSums& sums) {
    const Vec gap = load(row(values, k)) - level, weight = near(k);
    sums = {sums.first + weight * gap * gap, sums.second + weight * weight};
  });
  const Vec freedom = whole - squares / whole;
  store(out.level, level);
  store(out.spread, if_above(freedom, tiny, scatter / freedom, splat(-1)));
  Vec high = level, low = level;
  for (int step = 0; step < 3; ++step) {
    const Vec cut = 0.5 * (high + low);
    const auto [high_total, high_sum] = sum_over(neighbours, [&](int k, TwoSums& sums) {
      const Vec value = load(row(values, k)), weight = if_above(value, cut, near(k), zero);
      sums = {sums.first + weight, sums.second + weight * value};
    });
    high = if_above(high_total, tiny, high_sum / high_total, level);
    low = if_above(whole - high_total, tiny, (sum - high_sum) / (whole - high_total), level);
  }
  store(out.low, low), store(out.high, high);
}

void summarise_with_gaps(int neighbours, const double* nearness, double* values,
                         NeighbourSummary& out) {
  alignas(64) double weights[kMostNeighbours * 8];
  const Vec zero = splat(0), lowest = splat(-1e300);
  const auto [present, sum] = sum_over(neighbours, [&](int k, TwoSums& sums) {
    const Vec value = load(row(values, k)),
              weight = if_above(value, lowest, splat(nearness[k]), zero);
    store(row(weights, k), weight);
    sums = {sums.first + weight, sums.second + weight * if_above(value, lowest, value, zero)};
  });
  const Vec whole = present + splat(1e-100), level = sum / whole;
  for (int k = 0; k < neighbours; ++k) {
    const Vec value = load(row(values, k));
    store(row(values, k), if_above(value, lowest, value, level));
  }
  const auto near = [&](int k) { return load(row(weights, k)); };
  summarise_weighted(neighbours, near, values, whole, sum, out);
}

// Where no neighbour is absent, all lanes have the same weights.
void summarise(int neighbours, const double* nearness, double* values, NeighbourSummary& out) {
  const auto near = [&](int k) { return splat(nearness[k]); };
  const auto [whole, sum] = sum_over(neighbours, [&](int k, TwoSums& sums) {
    sums = {sums.first + near(k), sums.second + near(k) * load(row(values, k))};
  });
  if (const double all = total(sum); all != all || neighbours == 0)
    return summarise_with_gaps(neighbours, nearness, values, out);
  summarise_weighted(neighbours, near, values, whole, sum, out);
}

template <int G>
OPSHIFT_INLINE void convolve_groups(int64_t first, int64_t count, int tap_count, const double* taps,
                                    const double* in, int64_t stride, double* out) {
  for (; first + 8 * G <= count; first += 8 * G) {
    Vec sum[G];
    for (int g = 0; g < G; ++g) sum[g] = splat(0);
    for (int k = 0; k < tap_count; ++k) {
      const Vec tap = splat(taps[k]);
      for (int g = 0; g < G; ++g) sum[g] = sum[g] + tap * load(in + first + k * stride + 8 * g);
    }
    for (int g = 0; g < G; ++g) store(out + first + 8 * g, sum[g]);
  }
  if constexpr (G > 1) convolve_groups<G / 2>(first, count, tap_count, taps, in, stride, out);
}

void convolve(int64_t count, int tap_count, const double* taps, const double* in, int64_t stride,
              double* out) {
  convolve_groups<kNative>(0, count, tap_count, taps, in, stride, out);
}

// Eight rows at a time, whose divisions overlap.
template <int Groups>
void mixture_rows(int64_t count, int groups, const double* rows, const double* weights,
                  double* sums) {
  if constexpr (Groups > 1) {
    if (groups < Groups) return mixture_rows<Groups - 1>(count, groups, rows, weights, sums);
  }
  Vec found[Groups];
  for (int g = 0; g < Groups; ++g) found[g] = load(row(sums, g));
  for (int64_t first = 0; first < count; first += 8) {
    const int taken = count - first < 8 ? int(count - first) : 8;
    const double* batch = row(rows, first * Groups);
    alignas(64) double shares[8] = {1, 1, 1, 1, 1, 1, 1, 1};
    for (int i = 0; i < taken; ++i) {
      Vec v = load(row(batch, i * Groups)) * load(weights);
      for (int g = 1; g < Groups; ++g)
        v = v + load(row(batch, i * Groups + g)) * load(row(weights, g));
      shares[i] = total(v);
    }
    for (int i = 0; i < taken; ++i) {
      const Vec share = splat(1 / shares[i]);
      for (int g = 0; g < Groups; ++g)
        found[g] = found[g] + share * load(row(batch, i * Groups + g));
    }
  }
  for (int g = 0; g < Groups; ++g) store(row(sums, g), found[g]);
}

void mixture_sums(int64_t count, int groups, const double* rows, const double* weights,
                  double* sums) {
  mixture_rows<3>(count, groups, rows, weights, sums);
}

void add_outer(int groups, double weight, const double* x, double* gram) {
  for (int g = 0; g < groups; ++g) {
    const Vec part = weight * load(row(x, g));
    for (int first = 8 * g; first < 8 * groups; first += 8) {
      for (int k = 0; k < 8; ++k) add_to(row(gram, (first + k) * groups + g), x[first + k] * part);
    }
  }
}

}  // namespace
}  // namespace opshift::detail
