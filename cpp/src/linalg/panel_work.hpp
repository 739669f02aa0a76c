// The padded array in which a panel of a factor gathers its updates.
#pragma once

#include "linalg/analysis.hpp"
#include "linalg/dense.hpp"

namespace opshift::detail {

// The rows of a finished panel below its own columns, from one on.
inline const double* rectangle(const double* values, const Panel& source, int first_row) {
  return values + source.values + source.width * (source.width - 1) / 2 +
         Index(first_row) * source.width;
}

struct PanelArray {
  explicit PanelArray(const Analysis& analysis)
      : a(analysis),
        work(a.most_work),
        right(kPanelWidth * kPanelWidth),
        place(a.size),
        offsets(a.most_rows) {}

  // Zeros, with this distance between the rows.
  void start(const Panel& panel, int row_stride) {
    stride = row_stride;
    std::fill_n(work.data(), Index(panel.width + panel.height) * stride, 0.0);
    for (int c = 0; c < panel.width; ++c) place[panel.column + c] = c;
    for (int r = 0; r < panel.height; ++r) place[a.rows[panel.rows + r]] = panel.width + r;
  }
  double& at(const Panel& panel, int row, int column) {
    return work[Index(place[row]) * stride + column - panel.column];
  }

  // Subtracts L D M^T of the update's source, where `own` and `other` hold L and M. D M^T is spread
  // out to the panel's columns, in whole groups of eight, so that only the rows need scattering.
  void subtract(const Panel& panel, const Update& update, const double* own, const double* other,
                const double* pivots, bool blas) {
    const Panel& source = a.panels[update.source];
    const int* rows = &a.rows[source.rows + update.first];
    const int height = source.height - update.first, depth = source.width;

    int groups[kPanelWidth / 8], slots[kPanelWidth], group_count = 0;
    for (int j = 0; j < update.count; ++j) {
      const int column = rows[j] - panel.column;
      if (j == 0 || groups[group_count - 1] != column / 8) groups[group_count++] = column / 8;
      slots[j] = 8 * (group_count - 1) + column % 8;
    }
    const int step = 8 * group_count;
    if (update.count < step) std::fill_n(right.data(), depth * step, 0.0);
    const double* line = rectangle(other, source, update.first);
    for (int j = 0; j < update.count; ++j, line += depth) {
      for (int k = 0; k < depth; ++k)
        right[k * step + slots[j]] = line[k] * pivots[source.column + k];
    }
    for (int r = 0; r < height; ++r) offsets[r] = Index(place[rows[r]]) * stride;
    subtract_product({height, depth, group_count, rectangle(own, source, update.first), depth,
                      right.data(), groups, offsets.data(), work.data()},
                     stride, blas);
  }

  // Writes the finished panel to its place among a factor's values.
  void store(const Panel& panel, double* values) const {
    double* out = values + panel.values;
    for (int r = 1; r < panel.width + panel.height; ++r) {
      const double* line = &work[Index(r) * stride];
      for (int c = 0, count = std::min(r, panel.width); c < count; ++c) *out++ = line[c];
    }
  }

  const Analysis& a;
  Buffer<double> work, right;
  Buffer<int> place;  // of each of the panel's rows in `work`
  Buffer<Index> offsets;
  int stride = 0;
};

// Carries the row sums of an update's source to the rows that it updates. `lower` holds L.
inline void pass_row_sums(const Analysis& a, const Update& update, const double* lower,
                          double* sums) {
  const Panel& source = a.panels[update.source];
  const double* line = rectangle(lower, source, update.first);
  for (int j = 0; j < update.count; ++j, line += source.width) {
    double passed = 0;
    for (int k = 0; k < source.width; ++k) passed += line[k] * sums[source.column + k];
    sums[a.rows[source.rows + update.first + j]] -= passed;
  }
}

}  // namespace opshift::detail
