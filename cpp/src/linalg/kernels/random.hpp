// Noise and probes, one stream per lane. Parameter i reads only counters that are derived from i.
#pragma once

#include <math.h>

#include "linalg/kernels/elementary.hpp"

namespace opshift::detail {
namespace {

// The `slot`-th uniform number of parameter i.
OPSHIFT_INLINE double lane_uniform(uint64_t key, int64_t i, uint64_t slot) {
  return to_uniform(random_bits(key, uint64_t(i) + (slot << 40)));
}

// Rows are drawn in batches, one short loop at a time. One long formula would wait on itself.
constexpr int kBatch = 16;
#define OPSHIFT_EACH_ENTRY(rows) \
  for (int r = 0; r < (rows); ++r) OPSHIFT_EACH_LANE

// Box and Muller's transform of two slots, for `rows` parameters from `first`.
OPSHIFT_INLINE void draw_normals(const uint64_t* keys, int64_t first, int rows, uint64_t slot,
                                 double* x) {
  alignas(64) double turn[kBatch * 8];
  OPSHIFT_EACH_ENTRY(rows) {
    row(x, r)[lane] = lane_uniform(keys[lane], first + r, slot);
    row(turn, r)[lane] = lane_uniform(keys[lane], first + r, slot + 1);
  }
  logarithm(rows, x, x);
  OPSHIFT_EACH_ENTRY(rows)
  row(x, r)[lane] = sqrt(-2 * row(x, r)[lane]) * lane_cos_pi(row(turn, r)[lane]);
}

// One try of Marsaglia and Tsang's rejection method (2000), scaled to mean 1; -1 where it fails. A
// shape below 1 is drawn as shape + 1.
void try_gamma(const NoiseDraw& draw, const uint64_t* keys, int64_t first, int rows, uint64_t slot,
               double* z) {
  alignas(64) double x[kBatch * 8];
  draw_normals(keys, first, rows, slot, x);
  for (int r = 0; r < rows; ++r) {
    const double* constants = draw.constants + (first + r) * draw.stride;
    const double shape = constants[0], c = constants[1];
    const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, scale = d / shape;
    alignas(64) double u[8], cube[8], margin[8];
    // The bound below is at least -3 d t^4 / 4 min(1, 1 + t), which settles most rows with no
    // logarithm.
    OPSHIFT_EACH_LANE {
      const double t = c * row(x, r)[lane], root = 1 + t;
      u[lane] = lane_uniform(keys[lane], first + r, slot + 2);
      cube[lane] = root * root * root;
      row(z, r)[lane] = cube[lane] * scale;
      margin[lane] = (1 - u[lane]) * (root < 1 ? root : 1) - 0.75 * d * (t * t) * (t * t);
    }
    bool accepted = true;
    for (int lane = 0; lane < 8; ++lane) accepted &= margin[lane] > 0;
    if (accepted) continue;
    OPSHIFT_EACH_LANE {
      const double normal = row(x, r)[lane], v = cube[lane];
      const double bound = 0.5 * normal * normal + d * (1 - v + lane_log(v > 1e-300 ? v : 1e-300));
      row(z, r)[lane] = lane_log(u[lane]) < bound ? v * scale : -1;
    }
  }
}

// Tries again where the first try failed, and multiplies by U^(1 / shape) for a shape below 1.
OPSHIFT_INLINE void finish_gamma(const NoiseDraw& draw, const uint64_t* keys, int64_t i,
                                 double shape, double* z) {
  for (uint64_t slot = 4;; slot += 3) {
    bool done = true;
    for (int lane = 0; lane < 8; ++lane) done &= z[lane] > 0;
    if (done) break;
    alignas(64) double tried[8];
    try_gamma(draw, keys, i, 1, slot, tried);
    OPSHIFT_EACH_LANE z[lane] = z[lane] > 0 ? z[lane] : tried[lane];
  }
  if (shape < 1) {
    OPSHIFT_EACH_LANE z[lane] *= lane_exp(lane_log(lane_uniform(keys[lane], i, 0)) / shape);
  }
}

template <Law law>
void draw_law(const NoiseDraw& draw, double* block) {
  uint64_t keys[8];
  for (int lane = 0; lane < 8; ++lane) keys[lane] = draw.keys[lane];
  for (int64_t first = 0; first < draw.count; first += kBatch) {
    const int rows = draw.count - first < kBatch ? int(draw.count - first) : kBatch;
    alignas(64) double batch[kBatch * 8];
    if constexpr (law == Law::kLogNormal) draw_normals(keys, first, rows, 0, batch);
    if constexpr (law == Law::kGamma) try_gamma(draw, keys, first, rows, 1, batch);
    for (int64_t i = first; i < first + rows; ++i) {
      const double a = draw.constants[i * draw.stride], b = draw.constants[i * draw.stride + 1];
      double* z = row(batch, i - first);
      if constexpr (law == Law::kTwoPoint) {
        OPSHIFT_EACH_LANE z[lane] = lane_uniform(keys[lane], i, 0) < 0.5 ? a : b;
      } else if constexpr (law == Law::kUniform) {
        OPSHIFT_EACH_LANE z[lane] = a + (b - a) * lane_uniform(keys[lane], i, 0);
      } else if constexpr (law == Law::kBernoulli) {
        OPSHIFT_EACH_LANE z[lane] = lane_uniform(keys[lane], i, 0) < a ? b : 0;
      } else if constexpr (law == Law::kLogNormal) {
        OPSHIFT_EACH_LANE z[lane] = lane_exp(a + b * z[lane]);
      } else if (b > 0) {
        finish_gamma(draw, keys, i, a, z);
      } else {
        store(z, splat(1));
      }
      store(row(block, i), draw.parameters[i] * load(z));
    }
  }
}

void draw_noise(const NoiseDraw& draw, double* block) {
  switch (draw.law) {
    case Law::kTwoPoint: return draw_law<Law::kTwoPoint>(draw, block);
    case Law::kGamma: return draw_law<Law::kGamma>(draw, block);
    case Law::kLogNormal: return draw_law<Law::kLogNormal>(draw, block);
    case Law::kUniform: return draw_law<Law::kUniform>(draw, block);
    case Law::kBernoulli: return draw_law<Law::kBernoulli>(draw, block);
  }
}

void draw_signs(int64_t n, const uint64_t* keys, double* block) {
  for (int64_t first = 0; first < n; first += 64) {
    uint64_t bits[8];
    for (int lane = 0; lane < 8; ++lane) bits[lane] = random_bits(keys[lane], uint64_t(first));
    for (int64_t i = first; i < n && i < first + 64; ++i) {
      const int shift = int(i - first);
      OPSHIFT_EACH_LANE {
        row(block, i)[lane] = from_bits(((bits[lane] >> shift) << 63) | 0x3ff0000000000000u);
      }
    }
  }
}

}  // namespace
}  // namespace opshift::detail
