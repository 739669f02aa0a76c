// Dot products, combinations and matrix products on blocks.
#pragma once

#include "linalg/kernels/vec.hpp"

namespace opshift::detail {
namespace {

void dot(int64_t n, const double* x, const double* y, double* sums) {
  Vec even = splat(0), odd = splat(0);
  for (int64_t i = 0; i + 1 < n; i += 2) {
    even = even + load(row(x, i)) * load(row(y, i));
    odd = odd + load(row(x, i + 1)) * load(row(y, i + 1));
  }
  if (n % 2) even = even + load(row(x, n - 1)) * load(row(y, n - 1));
  store(sums, even + odd);
}

void combine(int64_t n, const double* a, const double* x, const double* b, const double* y,
             double* out) {
  const Vec va = load(a);
  if (!b) {
    for (int64_t i = 0; i < n; ++i) store(row(out, i), va * load(row(x, i)));
    return;
  }
  const Vec vb = load(b);
  for (int64_t i = 0; i < n; ++i) store(row(out, i), va * load(row(x, i)) + vb * load(row(y, i)));
}

OPSHIFT_INLINE Vec weight(Weights w, int64_t i) {
  return w.per_lane ? load(row(w.values, i)) : splat(w.values[i]);
}

// Differences come first, so that a strong edge between nearly equal values loses no accuracy.
void edge_form(int64_t edges, const int* ends, Weights w, const double* x, double* y,
               double* energy) {
  Vec sum = load(energy);
  for (int64_t e = 0; e < edges; ++e) {
    const int i = ends[2 * e], j = ends[2 * e + 1];
    if (i < 0) continue;  // the ground is always the second end, so this edge joins nothing
    const Vec drop = j < 0 ? load(row(x, i)) : load(row(x, i)) - load(row(x, j));
    const Vec flow = weight(w, e) * drop;
    sum = sum + flow * drop;
    add_to(row(y, i), flow);
    if (j >= 0) subtract_from(row(y, j), flow);
  }
  store(energy, sum);
}

void sparse_form(int rows, const int64_t* starts, const int* indices, const double* values,
                 Weights w, const double* x, double* y, double* energy) {
  Vec sum = load(energy);
  for (int r = 0; r < rows; ++r) {
    const int64_t first = starts[r], last = starts[r + 1];
    Vec drop = splat(0);
    for (int64_t k = first; k < last; ++k) drop = drop + values[k] * load(row(x, indices[k]));
    const Vec flow = weight(w, r) * drop;
    sum = sum + flow * drop;
    for (int64_t k = first; k < last; ++k) add_to(row(y, indices[k]), values[k] * flow);
  }
  store(energy, sum);
}

constexpr int kDenseRows = kNative;  // rows of a dense matrix in flight: 8 registers

template <int R>
OPSHIFT_INLINE void dense_rows(int64_t columns, const double* values, const double* x, Vec* out) {
  for (int r = 0; r < R; ++r) out[r] = splat(0);
  for (int64_t c = 0; c < columns; ++c) {
    const Vec v = load(row(x, c));
    for (int r = 0; r < R; ++r) out[r] = out[r] + values[r * columns + c] * v;
  }
}

template <int R>
void dense_form_from(int first, int rows, int64_t columns, const double* values, Weights w,
                     const double* x, double* y, double* energy) {
  for (; first + R <= rows; first += R) {
    const double* tile = values + first * columns;
    Vec flow[R];
    dense_rows<R>(columns, tile, x, flow);
    for (int r = 0; r < R; ++r) {
      const Vec drop = flow[r];
      flow[r] = weight(w, first + r) * drop;
      add_to(energy, flow[r] * drop);
    }
    for (int64_t c = 0; c < columns; ++c) {
      Vec v = load(row(y, c));
      for (int r = 0; r < R; ++r) v = v + tile[r * columns + c] * flow[r];
      store(row(y, c), v);
    }
  }
  if constexpr (R > 1) dense_form_from<1>(first, rows, columns, values, w, x, y, energy);
}

void dense_form(int rows, int columns, const double* values, Weights w, const double* x, double* y,
                double* energy) {
  dense_form_from<kDenseRows>(0, rows, columns, values, w, x, y, energy);
}

void sparse_product(int rows, const int64_t* starts, const int* indices, Weights values,
                    const double* x, double* y) {
  for (int r = 0; r < rows; ++r) {
    Vec sum = splat(0);
    for (int64_t k = starts[r]; k < starts[r + 1]; ++k) {
      sum = sum + weight(values, k) * load(row(x, indices[k]));
    }
    store(row(y, r), sum);
  }
}

void dense_product(int rows, int columns, const double* values, const double* x, double* y) {
  Vec out[kDenseRows];
  int64_t r = 0;
  for (; r + kDenseRows <= rows; r += kDenseRows) {
    dense_rows<kDenseRows>(columns, values + r * columns, x, out);
    for (int k = 0; k < kDenseRows; ++k) store(row(y, r + k), out[k]);
  }
  for (; r < rows; ++r) {
    dense_rows<1>(columns, values + r * columns, x, out);
    store(row(y, r), out[0]);
  }
}

}  // namespace
}  // namespace opshift::detail
