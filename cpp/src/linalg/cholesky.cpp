// Left-looking: a panel gathers the updates of the finished panels before it, in a fixed order, in
// a padded work array. It is factorised there, and written to its final place once.
#include "linalg/cholesky.hpp"

#include <atomic>
#include <cmath>
#include <limits>
#include <set>
#include <thread>
#include <utility>

#include "linalg/panel_work.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kParallelFlops = 2e6;  // less work than this does not repay waking a thread

struct Shared {
  const Analysis& analysis;
  const Pattern& pattern;
  const MatrixValues& matrix;
  double* values;
  double* pivots;
  Buffer<double> row_sums;  // by column, as they stood when the column was eliminated
  std::vector<std::atomic<bool>> done;
  bool blas = blas_is_safe();
};

// One thread's work arrays.
class PanelFactoriser {
 public:
  explicit PanelFactoriser(Shared& shared) : s_(shared), a_(shared.analysis), array_(a_) {}

  void run(int p, bool waits) {
    const Panel& panel = a_.panels[p];
    gather(p);
    for (Index u = a_.update_starts[p]; u < a_.update_starts[p + 1]; ++u) {
      const Update& update = a_.updates[u];
      while (waits && !s_.done[update.source].load(std::memory_order_acquire)) {
        checkpoint();
        std::this_thread::yield();
      }
      if (a_.panels[update.source].height > 2000) checkpoint();
      panel.width == 1 ? update_column(update)
                       : array_.subtract(panel, update, s_.values, s_.values, s_.pivots, s_.blas);
      if (!s_.row_sums.empty()) pass_row_sums(a_, update, s_.values, s_.row_sums.data());
    }
    panel.width == 1 ? factor_column(panel) : factor_panel(panel);
    s_.done[p].store(true, std::memory_order_release);
  }

 private:
  double* row_sums(const Panel& panel) {
    return s_.row_sums.empty() ? nullptr : &s_.row_sums[panel.column];
  }

  void gather(int p) {
    const Panel& panel = a_.panels[p];
    array_.start(panel, panel.width == 1 ? 1 : padded(panel.width));
    double* sums = row_sums(panel);
    // Round-off leaves about n epsilon of the diagonal in a pivot that should be zero.
    const double share = sums ? 0 : (a_.size + 16.0) * std::numeric_limits<double>::epsilon();
    for (int c = 0; c < panel.width; ++c) {
      const int unknown = a_.permutation[panel.column + c];
      array_.work[c * array_.stride + c] = s_.matrix.diagonal[unknown];
      floors_[c] = std::max(share * std::abs(s_.matrix.diagonal[unknown]),
                            std::numeric_limits<double>::min());
      if (sums) sums[c] = s_.matrix.row_sums[unknown];
    }
    for (Index k = a_.entries.starts[p]; k < a_.entries.starts[p + 1]; ++k) {
      const Index e = a_.entries.items[k];
      const int i = a_.position[s_.pattern.ends[2 * e]],
                j = a_.position[s_.pattern.ends[2 * e + 1]];
      array_.at(panel, std::max(i, j), std::min(i, j)) += s_.matrix.off_diagonal[e];
    }
  }

  // The simplicial steps, for a panel of one column.
  void update_column(const Update& update) {
    const Panel& source = a_.panels[update.source];
    const double* line = rectangle(s_.values, source, update.first);
    for (int k = 0; k < source.width; ++k) array_.right[k] = line[k] * s_.pivots[source.column + k];
    for (int r = update.first; r < source.height; ++r, line += source.width) {
      double sum = 0;
      for (int k = 0; k < source.width; ++k) sum += line[k] * array_.right[k];
      array_.work[array_.place[a_.rows[source.rows + r]]] -= sum;
    }
  }

  void factor_column(const Panel& panel) {
    const double* sums = row_sums(panel);
    double pivot = sums ? *sums : array_.work[0];
    for (int r = 1; sums && r <= panel.height; ++r) pivot -= array_.work[r];
    if (!(pivot > floors_[0])) fail(panel.column);
    s_.pivots[panel.column] = pivot;
    const double reciprocal = 1 / pivot;
    for (int r = 0; r < panel.height; ++r)
      s_.values[panel.values + r] = array_.work[r + 1] * reciprocal;
  }

  void factor_panel(const Panel& panel) {
    const int width = panel.width, rows = width + panel.height;
    for (int r = 0; r < rows; ++r) array_.offsets[r] = Index(r) * array_.stride;
    const int failed = kernels_.factor_panel({width, rows, array_.stride, array_.work.data(),
                                              array_.offsets.data(), floors_, row_sums(panel),
                                              s_.pivots + panel.column});
    if (failed >= 0) fail(panel.column + failed);
    array_.store(panel, s_.values);
  }

  [[noreturn]] void fail(int column) const {
    throw NotPositiveDefiniteError(
        diagnose("it is singular or indefinite, to working precision, at ",
                 mention::Unknown{a_.permutation[column]}));
  }

  Shared& s_;
  const Analysis& a_;
  const Kernels& kernels_ = kernels();
  PanelArray array_;
  double floors_[kPanelWidth];
};

}  // namespace

Cholesky::Cholesky(std::shared_ptr<const Analysis> analysis, const Pattern& pattern,
                   const MatrixValues& values, int threads)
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

FactorView Cholesky::view() const { return analysis_->view(values_.data(), pivots_.data()); }

bool Cholesky::solve_vector(double* x, double) const {
  Buffer<double> work(analysis_->size);
  kernels().solve_vector(view(), work.data(), x);
  return true;
}

Lanes Cholesky::begin(const Block& b, Block& work) const {
  Lanes energy;
  kernels().forward(view(), b.data(), work.data(), energy.data());
  return energy;
}

std::vector<Panel> Cholesky::panels_above(const std::vector<int>& unknowns) const {
  const Buffer<Panel>& panels = analysis_->panels;
  std::set<int> reached;
  for (const int unknown : unknowns) {
    const auto next = std::partition_point(panels.begin(), panels.end(), [&](const Panel& panel) {
      return panel.column <= analysis_->position[unknown];
    });
    for (int p = int(next - panels.begin()) - 1; p >= 0 && reached.insert(p).second;)
      p = panels[p].parent;
  }
  std::vector<Panel> found;
  for (const int p : reached) found.push_back(panels[p]);
  return found;
}

std::vector<int> Cholesky::reach(const std::vector<int>& unknowns) const {
  std::vector<int> columns;
  for (const Panel& panel : panels_above(unknowns)) {
    for (int c = 0; c < panel.width; ++c) columns.push_back(panel.column + c);
  }
  return columns;
}

void Cholesky::half_solve(const std::vector<int>& unknowns, const double* loads, Index count,
                          Block& work, double* results) const {
  const std::vector<Panel> panels = panels_above(unknowns);
  const std::vector<int> columns = reach(unknowns);
  FactorView part = view();
  part.panels = panels.data(), part.panel_count = int(panels.size());
  part.size = 0;  // the kernel then takes the loads as they stand in `work`
  double* rows = work.data();
  for (Index first = 0; first < count; first += kLanes) {
    const Index lanes = std::min<Index>(kLanes, count - first);
    for (const Index column : columns) std::fill_n(rows + column * kLanes, kLanes, 0.0);
    for (Index lane = 0; lane < lanes; ++lane) {
      for (const int unknown : unknowns)
        rows[Index(analysis_->position[unknown]) * kLanes + lane] = *loads++;
    }
    Lanes energy;
    kernels().forward(part, nullptr, rows, energy.data());
    for (Index lane = 0; lane < lanes; ++lane) {
      for (const Index column : columns)
        *results++ = rows[column * kLanes + lane] * std::sqrt(pivots_[column]);
    }
  }
}

void Cholesky::whiten(Block& entries, Block& x) const {
  divide_by_roots({pivots_.data(), Index(pivots_.size())}, entries.data());
  finish(entries, nullptr, x);
}

void Cholesky::finish(Block& work, const Lanes* keep, Block& x) const {
  kernels().backward(view(), work.data(), keep ? keep->data() : nullptr, x.data());
}

}  // namespace opshift::detail
