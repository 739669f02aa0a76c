#include "linalg/approximate_cholesky.hpp"

#include <cmath>
#include <numeric>

#include "linalg/shrinking_graph.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

constexpr int kMostSteps = 2000;
constexpr size_t kGroup = 1024;
// Vectors of this size outgrow the caches, so their entries are asked for this far ahead.
constexpr int kLargeSize = 500000, kAhead = 96;

// Sweeps take nodes of low degree that are not neighbours. That is close to minimum degree, and
// walks through memory in order.
ApproximateCholesky::ApproximateCholesky(std::shared_ptr<const Pattern> pattern,
                                         MatrixValues values)
    : pattern_(std::move(pattern)), matrix_(std::move(values)) {
  const int n = pattern_->size;
  matrix_.diagonal = {};
  ShrinkingGraph graph(*pattern_, matrix_.off_diagonal);
  Buffer<double> sums = matrix_.row_sums;
  Buffer<int> alive(n), touched(n, 0);
  std::iota(alive.begin(), alive.end(), 0);
  permutation_.reserve(n), panels_.reserve(n), pivots_.reserve(n);
  rows_.reserve(4 * pattern_->entries()), values_.reserve(4 * pattern_->entries());

  for (int sweep = 1; !alive.empty(); ++sweep) {
    double degrees = 0;
    for (const int node : alive) degrees += graph.degree(node);
    const double limit = std::ceil(degrees / double(alive.size()));
    size_t kept = 0, grouped = panels_.size();
    for (size_t k = 0; k < alive.size(); ++k) {
      const int node = alive[k];
      if (k + 16 < alive.size())
        graph.expect(alive[k + 16], alive[k + 8]), prefetch(&touched[alive[k + 16]]);
      if (touched[node] == sweep || graph.degree(node) > limit) {
        alive[kept++] = node;
        continue;
      }
      if (panels_.size() - grouped == kGroup) {
        checkpoint();
        group_by_height(std::exchange(grouped, panels_.size()));
      }
      const std::vector<Link>& links = graph.take(node);
      double pivot = sums[node];
      for (const Link& link : links) pivot += link.weight;
      if (!(pivot >= std::numeric_limits<double>::min()))
        throw NotPositiveDefiniteError(text("it is singular at unknown ", node));
      const Index first = Index(rows_.size());
      panels_.push_back({first, first, int(panels_.size()), 1, int(links.size()), -1});
      permutation_.push_back(node), pivots_.push_back(pivot);
      for (const Link& link : links) {
        const double share = link.weight / pivot;
        rows_.push_back(link.node), values_.push_back(-share);
        sums[link.node] += share * sums[node];
        touched[link.node] = sweep;
      }
      graph.join_taken(pivot, node);
    }
    alive.resize(kept);
    group_by_height(grouped);
  }
  const Buffer<int> position = invert(permutation_);
  for (int& row : rows_) row = position[row];
  for (const Panel& panel : panels_) heights_.push_back(panel.height);
}

// Columns of one sweep are independent. With equal heights together, solves predict their branches.
void ApproximateCholesky::group_by_height(size_t first) {
  if (first == panels_.size()) return;
  const std::vector<Panel> panels(panels_.begin() + first, panels_.end());
  const Index start = panels[0].rows;
  const std::vector<int> nodes(permutation_.begin() + first, permutation_.end()),
      rows(rows_.begin() + start, rows_.end());
  const std::vector<double> pivots(pivots_.begin() + first, pivots_.end()),
      values(values_.begin() + start, values_.end());
  const Lists by_height = make_lists(64, [&](const auto& put) {
    for (size_t k = 0; k < panels.size(); ++k) put(std::min(panels[k].height, 63), int(k));
  });
  Index entry = start;
  for (const int k : by_height.items) {
    panels_[first] = {entry, entry, int(first), 1, panels[k].height, -1};
    permutation_[first] = nodes[k], pivots_[first++] = pivots[k];
    for (Index from = panels[k].rows - start, end = from + panels[k].height; from < end; ++from)
      rows_[entry] = rows[from], values_[entry++] = values[from];
  }
}

FactorView ApproximateCholesky::view() const {
  return {pattern_->size,      pattern_->size, panels_.data(), rows_.data(),
          permutation_.data(), values_.data(), pivots_.data()};
}

template <bool kLarge>
double ApproximateCholesky::precondition(const Buffer<double>& r, Buffer<double>& z) const {
  const int n = pattern_->size;
  const int *row = rows_.data(), *const start = row, *const stop = row + rows_.size();
  const double* value = values_.data();
  for (int k = 0; k < n; ++k) {
    if (kLarge && k + kAhead < n) prefetch(&r[permutation_[k + kAhead]]);
    z[k] = r[permutation_[k]];
  }
  double energy = 0;
  for (int k = 0; k < n; ++k) {
    const double own = z[k];
    for (const int* end = row + heights_[k]; row < end; ++row) {
      if (kLarge && stop - row > kAhead) prefetch(&z[row[kAhead]]);
      z[*row] -= *value++ * own;
    }
    energy += own * (z[k] = own / pivots_[k]);
  }
  for (int k = n - 1; k >= 0; --k) {
    double even = z[k], odd = 0;
    const int* end = row - heights_[k];
    for (; row > end + 1; row -= 2, value -= 2) {
      if (kLarge && row - start > kAhead)
        prefetch(&z[row[-kAhead]]), prefetch(&z[row[-kAhead - 1]]);
      even -= value[-1] * z[row[-1]], odd -= value[-2] * z[row[-2]];
    }
    if (row > end) even -= *--value * z[*--row];
    z[k] = even + odd;
  }
  return energy;
}

double ApproximateCholesky::multiply(const Buffer<double>& x, Buffer<double>& y) const {
  double energy = 0;
  for (size_t i = 0; i < x.size(); ++i) energy += x[i] * (y[i] = matrix_.row_sums[i] * x[i]);
  const int* ends = pattern_->ends.data();
  for (const double entry : matrix_.off_diagonal) {
    const int i = *ends++, j = *ends++;
    if (j < 0) continue;
    const double drop = x[i] - x[j], flow = -entry * drop;
    y[i] += flow, y[j] -= flow, energy += flow * drop;
  }
  return energy;
}

bool ApproximateCholesky::solve_vector(double* x, double accuracy) const {
  const int n = pattern_->size;
  // Scaled so that energies stay in range, whatever the units are.
  double largest = 0;
  for (int i = 0; i < n; ++i) largest = std::max(largest, std::abs(x[i]));
  if (largest == 0) return true;
  const double unit = std::sqrt(pivots_[n / 2]);
  Buffer<double> r(n), work(n), direction(n, 0.0);
  for (int i = 0; i < n; ++i) r[i] = std::exchange(x[i], 0) / largest * unit;
  const bool large = n >= kLargeSize;
  const auto apply = [&] {
    return large ? precondition<true>(r, work) : precondition<false>(r, work);
  };
  const double initial = apply();
  double residual = initial, keep = 0;
  // The energy hardly sees a weak region beside a strong one, so each entry must settle too. The
  // preconditioned residual is about its error.
  const auto settled = [&] {
    double error = 0, size = 0;
    for (int i = 0; i < n; ++i)
      error = std::max(error, std::abs(work[i])), size = std::max(size, std::abs(x[i]));
    return error <= kEntrySlack * accuracy * size;
  };
  for (int step = 0; !(residual <= accuracy * accuracy * initial && settled()); ++step) {
    checkpoint();
    require(step < kMostSteps && std::isfinite(residual),
            "the iterative solver reached a relative error of ", std::sqrt(residual / initial),
            ", and not ", accuracy, ", in ", step, " steps; use the solver cholesky");
    for (int k = 0; k < n; ++k) {
      if (large && k + kAhead < n) prefetch(&direction[permutation_[k + kAhead]]);
      direction[permutation_[k]] = work[k] + keep * direction[permutation_[k]];
    }
    const double length = residual / multiply(direction, work);
    for (int i = 0; i < n; ++i) x[i] += length * direction[i], r[i] -= length * work[i];
    const double next = apply();
    keep = next / std::exchange(residual, next);
  }
  for (int i = 0; i < n; ++i) x[i] = x[i] / unit * largest;
  return true;
}

}  // namespace opshift::detail
