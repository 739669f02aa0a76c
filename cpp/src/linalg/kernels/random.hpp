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

// Box and Muller's transform of two slots.
OPSHIFT_INLINE double lane_normal(uint64_t key, int64_t i, uint64_t slot) {
  return sqrt(-2 * lane_log(lane_uniform(key, i, slot))) *
         lane_cos_pi(lane_uniform(key, i, slot + 1));
}

// Marsaglia and Tsang's rejection method (2000), scaled to mean 1. A shape below 1 is drawn as
// shape + 1 and multiplied by U^(1 / shape).
OPSHIFT_INLINE void gamma_row(const uint64_t* keys, int64_t i, double shape, double c, double* z) {
  const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, scale = d / shape;
  store(z, splat(-1));
  for (uint64_t slot = 1;; slot += 3) {
    OPSHIFT_EACH_LANE {
      const double x = lane_normal(keys[lane], i, slot), root = 1 + c * x, v = root * root * root;
      const double bound = 0.5 * x * x + d * (1 - v + lane_log(v > 1e-300 ? v : 1e-300));
      const double tried = lane_log(lane_uniform(keys[lane], i, slot + 2)) < bound ? v * scale : -1;
      z[lane] = z[lane] > 0 ? z[lane] : tried;
    }
    bool done = true;
    for (int lane = 0; lane < 8; ++lane) done &= z[lane] > 0;
    if (done) break;
  }
  if (shape < 1) {
    OPSHIFT_EACH_LANE z[lane] *= lane_exp(lane_log(lane_uniform(keys[lane], i, 0)) / shape);
  }
}

template <Law law>
void draw_law(const NoiseDraw& draw, double* block) {
  uint64_t keys[8];
  for (int lane = 0; lane < 8; ++lane) keys[lane] = draw.keys[lane];
  for (int64_t i = 0; i < draw.count; ++i) {
    const double a = draw.constants[i * draw.stride], b = draw.constants[i * draw.stride + 1];
    alignas(64) double z[8];
    if constexpr (law == Law::kTwoPoint) {
      OPSHIFT_EACH_LANE z[lane] = lane_uniform(keys[lane], i, 0) < 0.5 ? a : b;
    } else if constexpr (law == Law::kUniform) {
      OPSHIFT_EACH_LANE z[lane] = a + (b - a) * lane_uniform(keys[lane], i, 0);
    } else if constexpr (law == Law::kBernoulli) {
      OPSHIFT_EACH_LANE z[lane] = lane_uniform(keys[lane], i, 0) < a ? b : 0;
    } else if constexpr (law == Law::kLogNormal) {
      OPSHIFT_EACH_LANE z[lane] = lane_exp(a + b * lane_normal(keys[lane], i, 0));
    } else if (b > 0) {
      gamma_row(keys, i, a, b, z);
    } else {
      store(z, splat(1));
    }
    store(row(block, i), draw.parameters[i] * load(z));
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
