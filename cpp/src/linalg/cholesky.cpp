// Left-looking: a panel gathers the updates of the finished panels before it, in a fixed order, in
// a padded work array. It is factorised there, and written to its final place once.
#include "linalg/cholesky.hpp"

#include <atomic>
#include <cmath>
#include <limits>
#include <thread>
#include <utility>

#include "linalg/dense.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kParallelFlops = 2e6;  // less work than this does not repay waking a thread

struct Shared {
  const Analysis& analysis;
  const Pattern& pattern;
  const SymmetricValues& matrix;
  double* values;
  double* pivots;
  Buffer<double> row_sums;  // by column, as they stood when the column was eliminated
  std::vector<std::atomic<bool>> done;
  bool blas = blas_is_safe();
};

// One thread's work arrays.
class PanelFactoriser {
 public:
  explicit PanelFactoriser(Shared& shared)
      : s_(shared),
        a_(shared.analysis),
        work_(a_.most_work),
        right_(kPanelWidth * kPanelWidth),
        place_(a_.size),
        offsets_(a_.most_rows) {}

  void run(int p, bool waits) {
    const Panel& panel = a_.panels[p];
    stride_ = panel.width == 1 ? 1 : padded(panel.width);
    gather(p);
    for (Index u = a_.update_starts[p]; u < a_.update_starts[p + 1]; ++u) {
      const Update& update = a_.updates[u];
      while (waits && !s_.done[update.source].load(std::memory_order_acquire)) {
        checkpoint();
        std::this_thread::yield();
      }
      if (a_.panels[update.source].height > 2000) checkpoint();
      panel.width == 1 ? update_column(update) : update_panel(panel, update);
    }
    panel.width == 1 ? factor_column(panel) : factor_panel(panel);
    s_.done[p].store(true, std::memory_order_release);
  }

 private:
  double* row_sums(const Panel& panel) {
    return s_.row_sums.empty() ? nullptr : &s_.row_sums[panel.column];
  }

  const double* rectangle(const Panel& source, int first_row) const {
    return s_.values + source.values + source.width * (source.width - 1) / 2 +
           Index(first_row) * source.width;
  }

  void gather(int p) {
    const Panel& panel = a_.panels[p];
    std::fill_n(work_.data(), Index(panel.width + panel.height) * stride_, 0.0);
    for (int r = 0; r < panel.height; ++r) place_[a_.rows[panel.rows + r]] = panel.width + r;
    double* sums = row_sums(panel);
    // Round-off leaves about n epsilon of the diagonal in a pivot that should be zero.
    const double share = sums ? 0 : (a_.size + 16.0) * std::numeric_limits<double>::epsilon();
    for (int c = 0; c < panel.width; ++c) {
      const int unknown = a_.permutation[panel.column + c];
      place_[panel.column + c] = c;
      work_[c * stride_ + c] = s_.matrix.diagonal[unknown];
      floors_[c] = std::max(share * std::abs(s_.matrix.diagonal[unknown]),
                            std::numeric_limits<double>::min());
      if (sums) sums[c] = s_.matrix.row_sums[unknown];
    }
    for (Index k = a_.entries.starts[p]; k < a_.entries.starts[p + 1]; ++k) {
      const Index e = a_.entries.items[k];
      const int i = a_.position[s_.pattern.ends[2 * e]],
                j = a_.position[s_.pattern.ends[2 * e + 1]];
      work_[Index(place_[std::max(i, j)]) * stride_ + std::min(i, j) - panel.column] +=
          s_.matrix.off_diagonal[e];
    }
  }

  void pass_row_sums(const Update& update) {
    if (s_.row_sums.empty()) return;
    const Panel& source = a_.panels[update.source];
    const double* line = rectangle(source, update.first);
    const double* sums = row_sums(source);
    for (int j = 0; j < update.count; ++j, line += source.width) {
      double passed = 0;
      for (int k = 0; k < source.width; ++k) passed += line[k] * sums[k];
      s_.row_sums[a_.rows[source.rows + update.first + j]] -= passed;
    }
  }

  // The simplicial steps, for a panel of one column.
  void update_column(const Update& update) {
    const Panel& source = a_.panels[update.source];
    const double* line = rectangle(source, update.first);
    for (int k = 0; k < source.width; ++k) right_[k] = line[k] * s_.pivots[source.column + k];
    for (int r = update.first; r < source.height; ++r, line += source.width) {
      double sum = 0;
      for (int k = 0; k < source.width; ++k) sum += line[k] * right_[k];
      work_[place_[a_.rows[source.rows + r]]] -= sum;
    }
    pass_row_sums(update);
  }

  void factor_column(const Panel& panel) {
    const double* sums = row_sums(panel);
    double pivot = sums ? *sums : work_[0];
    for (int r = 1; sums && r <= panel.height; ++r) pivot -= work_[r];
    if (!(pivot > floors_[0])) fail(panel.column);
    s_.pivots[panel.column] = pivot;
    const double reciprocal = 1 / pivot;
    for (int r = 0; r < panel.height; ++r) s_.values[panel.values + r] = work_[r + 1] * reciprocal;
  }

  // D L^T of the source is spread out to the target's columns, in whole groups of eight, so that
  // only the rows need scattering.
  void update_panel(const Panel& panel, const Update& update) {
    const Panel& source = a_.panels[update.source];
    const int* rows = &a_.rows[source.rows + update.first];
    const int height = source.height - update.first, depth = source.width;
    const double* left = rectangle(source, update.first);

    int groups[kPanelWidth / 8], slots[kPanelWidth], group_count = 0;
    for (int j = 0; j < update.count; ++j) {
      const int column = rows[j] - panel.column;
      if (j == 0 || groups[group_count - 1] != column / 8) groups[group_count++] = column / 8;
      slots[j] = 8 * (group_count - 1) + column % 8;
    }
    const int step = 8 * group_count;
    if (update.count < step) std::fill_n(right_.data(), depth * step, 0.0);
    const double* pivots = s_.pivots + source.column;
    for (int j = 0; j < update.count; ++j) {
      for (int k = 0; k < depth; ++k) right_[k * step + slots[j]] = left[j * depth + k] * pivots[k];
    }
    for (int r = 0; r < height; ++r) offsets_[r] = Index(place_[rows[r]]) * stride_;
    subtract_product({height, depth, group_count, left, depth, right_.data(), groups,
                      offsets_.data(), work_.data()},
                     stride_, s_.blas);
    pass_row_sums(update);
  }

  void factor_panel(const Panel& panel) {
    const int width = panel.width, rows = width + panel.height;
    for (int r = 0; r < rows; ++r) offsets_[r] = Index(r) * stride_;
    const int failed = kernels_.factor_panel({width, rows, stride_, work_.data(), offsets_.data(),
                                              floors_, row_sums(panel), s_.pivots + panel.column});
    if (failed >= 0) fail(panel.column + failed);
    double* out = s_.values + panel.values;
    for (int r = 1; r < rows; ++r) {
      const double* line = &work_[offsets_[r]];
      for (int c = 0, count = std::min(r, width); c < count; ++c) *out++ = line[c];
    }
  }

  [[noreturn]] void fail(int column) const {
    throw NotPositiveDefiniteError(text(
        "it is singular or indefinite, to working precision, at unknown ", a_.permutation[column]));
  }

  Shared& s_;
  const Analysis& a_;
  const Kernels& kernels_ = kernels();
  Buffer<double> work_, right_;
  Buffer<int> place_;  // of each of the current panel's rows in `work_`
  Buffer<Index> offsets_;
  double floors_[kPanelWidth];
  int stride_ = 0;
};

}  // namespace

Cholesky::Cholesky(std::shared_ptr<const Analysis> analysis, const Pattern& pattern,
                   const SymmetricValues& values, int threads)
    : analysis_(std::move(analysis)), values_(analysis_->value_count), pivots_(analysis_->size) {
  const Analysis& a = *analysis_;
  Shared shared{a,
                pattern,
                values,
                values_.data(),
                pivots_.data(),
                Buffer<double>(values.row_sums.size()),
                std::vector<std::atomic<bool>>(a.panels.size())};
  if (a.flops + 200.0 * a.size < kParallelFlops) threads = 1;
  std::vector<std::unique_ptr<PanelFactoriser>> workers(threads);
  parallel_for(Index(a.tasks.size()), threads, [&](Index t, int thread) {
    if (!workers[thread]) workers[thread] = std::make_unique<PanelFactoriser>(shared);
    const Task& task = a.tasks[t];
    for (int p = task.first; p < task.last; ++p) {
      if (a.panels[p].width == kPanelWidth) checkpoint();
      workers[thread]->run(p, task.waits);
    }
  });
}

FactorView Cholesky::view() const {
  const Analysis& a = *analysis_;
  return {a.size,        int(a.panels.size()), a.panels.data(),
          a.rows.data(), a.permutation.data(), values_.data(),
          pivots_.data()};
}

Lanes FactorSolver::begin(const Block& b, Block& work) const {
  Lanes energy;
  kernels().forward(view(), b.data(), work.data(), energy.data());
  return energy;
}

void FactorSolver::whiten(Block& entries, Block& x) const {
  double* values = entries.data();
  const FactorView own = view();
  for (const double pivot : Span(own.pivots, own.size)) {
    const double factor = 1 / std::sqrt(pivot);
    for (int lane = 0; lane < kLanes; ++lane) *values++ *= factor;
  }
  finish(entries, nullptr, x);
}

void FactorSolver::finish(Block& work, const Lanes* keep, Block& x) const {
  kernels().backward(view(), work.data(), keep ? keep->data() : nullptr, x.data());
}

}  // namespace opshift::detail
