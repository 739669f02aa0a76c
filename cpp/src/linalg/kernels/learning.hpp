// The hot loops of learning a prior.
#pragma once

#include "linalg/kernels/vec.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostNeighbours = 32;

// The two groups come from three steps of two-means, starting at the level.
void summarise(int neighbours, const double* nearness, double* values, NeighbourSummary& out) {
  alignas(64) double weights[kMostNeighbours * 8], cut[8];
  alignas(64) double total[8] = {}, squares[8] = {}, sum[8] = {}, scatter[8] = {};
  for (int k = 0; k < neighbours; ++k) {
    const double near = nearness[k];
    OPSHIFT_EACH_LANE {
      const double value = row(values, k)[lane];
      const double weight = row(weights, k)[lane] = value == value ? near : 0;
      total[lane] += weight;
      squares[lane] += weight * weight;
      sum[lane] += weight * (value == value ? value : 0);
    }
  }
  OPSHIFT_EACH_LANE {
    total[lane] += 1e-100;
    cut[lane] = out.level[lane] = sum[lane] / total[lane];
  }
  for (int k = 0; k < neighbours; ++k) {
    OPSHIFT_EACH_LANE {
      const double value = row(values, k)[lane], filled = value == value ? value : cut[lane];
      row(values, k)[lane] = filled;
      scatter[lane] += row(weights, k)[lane] * (filled - cut[lane]) * (filled - cut[lane]);
    }
  }
  OPSHIFT_EACH_LANE {
    const double freedom = total[lane] - squares[lane] / total[lane];
    out.spread[lane] = freedom > 1e-9 ? scatter[lane] / freedom : -1;
  }
  for (int step = 0; step < 3; ++step) {
    alignas(64) double high_total[8] = {}, high_sum[8] = {};
    for (int k = 0; k < neighbours; ++k) {
      OPSHIFT_EACH_LANE {
        const double value = row(values, k)[lane], near = row(weights, k)[lane];
        const double weight = value > cut[lane] ? near : 0;
        high_total[lane] += weight;
        high_sum[lane] += weight * value;
      }
    }
    OPSHIFT_EACH_LANE {
      const double rest = total[lane] - high_total[lane], level = out.level[lane];
      const double high = high_total[lane] > 1e-9 ? high_sum[lane] / high_total[lane] : level;
      const double low = rest > 1e-9 ? (sum[lane] - high_sum[lane]) / rest : level;
      out.high[lane] = high;
      out.low[lane] = low;
      cut[lane] = (high + low) / 2;
    }
  }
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
  if constexpr (G > 1) convolve_groups<1>(first, count, tap_count, taps, in, stride, out);
}

void convolve(int64_t count, int tap_count, const double* taps, const double* in, int64_t stride,
              double* out) {
  convolve_groups<kNative>(0, count, tap_count, taps, in, stride, out);
}

void mixture_sums(int64_t count, int groups, const double* rows, const double* weights,
                  double* sums) {
  for (int64_t i = 0; i < count; ++i, rows += 8 * groups) {
    Vec v = splat(0);
    for (int g = 0; g < groups; ++g) v = v + load(row(rows, g)) * load(row(weights, g));
    const double total = ((entry(v, 0) + entry(v, 1)) + (entry(v, 2) + entry(v, 3))) +
                         ((entry(v, 4) + entry(v, 5)) + (entry(v, 6) + entry(v, 7)));
    const Vec share = splat(1 / total);
    for (int g = 0; g < groups; ++g) add_to(row(sums, g), share * load(row(rows, g)));
  }
}

void add_outer(int groups, double weight, const double* x, double* gram) {
  for (int i = 0; i < 8 * groups; ++i) {
    const Vec factor = splat(weight * x[i]);
    for (int g = 0; g <= i / 8; ++g) add_to(row(gram, i * groups + g), factor * load(row(x, g)));
  }
}

}  // namespace
}  // namespace opshift::detail
