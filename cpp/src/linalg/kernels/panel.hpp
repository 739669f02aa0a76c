// The dense steps of the factorisation. Here a Vec is eight neighbouring columns of one row.
#pragma once

#include "linalg/kernels/vec.hpp"

namespace opshift::detail {
namespace {

// A tile of sums fills most of the registers: 24 of AVX-512's 32, 12 of AVX2's 16.
constexpr int kTileGroups = kNative == 8 ? 4 : 1;
constexpr int kTileRows = kNative >= 4 ? 6 : 2;

template <int R, int G>
OPSHIFT_INLINE void subtract_tiles(const ProductUpdate& u, int i, int group) {
  const int64_t stride = u.left_stride, step = 8 * u.group_count;
  for (; i + R <= u.rows; i += R) {
    const double* left = u.left + i * stride;
    const double* right = u.right + 8 * group;
    Vec sum[R][G];
    for (int r = 0; r < R; ++r) {
      for (int g = 0; g < G; ++g) sum[r][g] = splat(0);
    }
    for (int k = 0; k < u.depth; ++k, right += step) {
      Vec columns[G];
      for (int g = 0; g < G; ++g) columns[g] = load(right + 8 * g);
      for (int r = 0; r < R; ++r) {
        const Vec factor = splat(left[r * stride + k]);
        for (int g = 0; g < G; ++g) sum[r][g] = sum[r][g] + factor * columns[g];
      }
    }
#ifdef __GNUC__
#pragma GCC unroll 6
#endif
    for (int r = 0; r < R; ++r) {
      double* target = u.target + u.offsets[i + r];
      for (int g = 0; g < G; ++g) subtract_from(target + 8 * u.groups[group + g], sum[r][g]);
    }
  }
  if constexpr (R > 1) subtract_tiles<R / 2, G>(u, i, group);
}

template <int G>
void subtract_groups(const ProductUpdate& update, int group) {
  for (; group + G <= update.group_count; group += G)
    subtract_tiles<kTileRows, G>(update, 0, group);
  if constexpr (G > 1) {
    if (group < update.group_count) subtract_groups<G - 1>(update, group);
  }
}

void subtract_product(const ProductUpdate& update) { subtract_groups<kTileGroups>(update, 0); }

// Applies the panel's finished columns [0, first) to the next `count`.
void update_group(const PanelWork& w, int first, int count) {
  alignas(64) double right[kPanelWidth * 8];
  for (int k = 0; k < first; ++k) store(row(right, k), splat(0));
  for (int j = 0; j < count; ++j) {
    const double* line = w.values + w.offsets[first + j];
    for (int k = 0; k < first; ++k) right[8 * k + j] = line[k] * w.pivots[k];
    if (w.row_sums) {
      double passed = 0;
      for (int k = 0; k < first; ++k) passed += line[k] * w.row_sums[k];
      w.row_sums[first + j] -= passed;
    }
  }
  const int group = first / 8;
  subtract_groups<1>({w.rows - first, first, 1, w.values + w.offsets[first], w.stride, right,
                      &group, w.offsets + first, w.values},
                     0);
}

// Turns the rows below a finished diagonal block of `count` <= W columns into rows of L.
template <int W>
OPSHIFT_INLINE void finish_rows(int count, int rows, double* line, int stride, const double* upper,
                                const double* reciprocals) {
  if constexpr (W > 2) {
    if (count <= W / 2) return finish_rows<W / 2>(count, rows, line, stride, upper, reciprocals);
  }
  const Vec scale = load(reciprocals);
  for (int i = 0; i < rows; ++i, line += stride) {
    Vec v = load(line);
    for (int j = 0; j + 1 < W; ++j) v = v - entry(v, j) * load(row(upper, j));
    store(line, v * scale);
  }
}

int factor_panel(const PanelWork& w) {
  const int stride = w.stride;
  for (int first = 0; first < w.width; first += 8) {
    const int count = least(8, w.width - first), below = w.rows - first - count;
    if (first > 0) update_group(w, first, count);
    double* block = w.values + w.offsets[first] + first;
    double* sums = w.row_sums ? w.row_sums + first : nullptr;

    // A column's total coupling to everything outside this block, the ground included.
    alignas(64) double outside[8] = {}, upper[64] = {}, reciprocals[8] = {};
    if (sums) {
      Vec total = splat(0);
      for (int64_t i = count; i < count + below; ++i) total = total - load(block + i * stride);
      store(outside, total);
      for (int j = 0; j < count; ++j) outside[j] += sums[j];
    }
    for (int j = 0; j < count; ++j) {
      double pivot = sums ? outside[j] : block[j * stride + j];
      for (int i = j + 1; sums && i < count; ++i) pivot -= block[i * stride + j];
      if (!(pivot > w.floors[first + j])) return first + j;
      w.pivots[first + j] = pivot;
      reciprocals[j] = 1 / pivot;
      for (int i = j + 1; i < count; ++i) upper[8 * j + i] = block[i * stride + j] * reciprocals[j];
      for (int i = j + 1; i < count; ++i) {
        double* line = block + i * stride;
        const double multiplier = upper[8 * j + i];
        for (int c = j + 1; c <= i; ++c) line[c] -= line[j] * upper[8 * j + c];
        line[j] = multiplier;
        if (sums) {
          outside[i] -= multiplier * outside[j];
          sums[i] -= multiplier * sums[j];
        }
      }
    }
    finish_rows<8>(count, below, block + count * stride, stride, upper, reciprocals);
  }
  return -1;
}

}  // namespace
}  // namespace opshift::detail
