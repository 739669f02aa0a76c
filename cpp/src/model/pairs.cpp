#include "model/pairs.hpp"

#include <cmath>
#include <numeric>

#include "model/partition.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// A resistance that is this far under its branches' sum has lost digits, and loose solves cannot
// give it. The forest of least resistance has no such branches.
constexpr double kMostCancellation = 20;
constexpr int kMostForests = 4;

size_t triangle(int i, int j) {
  return size_t(std::max(i, j)) * (std::max(i, j) + 1) / 2 + std::min(i, j);
}

}  // namespace

void Pairs::add(int a, int b) { slots_.push_back({a, b}), ends_.emplace_back(); }

bool Pairs::span(const std::vector<size_t>& order) {
  std::map<int, int> numbers;
  for (const auto& pair : slots_) {
    for (const int slot : pair) numbers.emplace(slot, int(numbers.size()));
  }
  Partition parts(int(numbers.size()));
  std::map<int, std::vector<int>> links;
  std::vector<size_t> chosen;
  for (const size_t pair : order) {
    const auto [a, b] = slots_[pair];
    if (parts.root(numbers[a]) == parts.root(numbers[b])) continue;
    parts.join(numbers[a], numbers[b]);
    links[a].push_back(b), links[b].push_back(a), chosen.push_back(pair);
  }
  std::sort(chosen.begin(), chosen.end());
  if (!nodes_.empty() && chosen == chosen_) return false;
  chosen_ = std::move(chosen), nodes_ = {}, branches_ = branch_of_ = {};
  std::map<int, int> places;
  const auto visit = [&](int slot, int parent) {
    if (!places.emplace(slot, int(nodes_.size())).second) return;
    branch_of_.push_back(parent < 0 ? -1 : int(branches_.size()));
    if (parent >= 0) branches_.push_back(int(nodes_.size()));
    nodes_.push_back({slot, parent, parent < 0 ? 0 : nodes_[parent].depth + 1});
  };
  for (size_t pair = 0, next = 0; pair < size(); ++pair) {
    for (visit(slots_[pair][0], -1); next < nodes_.size(); ++next) {
      for (const int slot : links[nodes_[next].slot]) visit(slot, int(next));
    }
    ends_[pair] = {places[slots_[pair][0]], places[slots_[pair][1]]};
  }
  return true;
}

std::vector<Pairs::Step> Pairs::path(size_t pair) const {
  std::vector<Step> steps;
  for (std::array<int, 2> at = ends_[pair]; at[0] != at[1];) {
    const bool second = nodes_[at[1]].depth > nodes_[at[0]].depth;
    steps.push_back({branch_of_[at[second]], second ? -1.0 : 1.0});
    at[second] = nodes_[at[second]].parent;
  }
  return steps;
}

void Pairs::add_current(int branch, int lane, Block& b) const {
  const Node& node = nodes_[branches_[branch]];
  for (const auto& [slot, current] :
       {std::pair(node.slot, 1.0), {nodes_[node.parent].slot, -1.0}}) {
    if (slot >= 0) b.data()[Index(slot) * kLanes + lane] += current;
  }
}

Lanes Pairs::drop(int branch, const Block& x) const {
  const auto at = [&](int slot) { return slot < 0 ? Lanes() : row_of({x.data(), true}, slot); };
  const Node& node = nodes_[branches_[branch]];
  return at(node.slot) - at(nodes_[node.parent].slot);
}

// An entry is read from the solution of the branch with the lower resistance, whose rounding is the
// smaller.
std::vector<double> Pairs::gram(const System& system, int threads, Stack* solutions) const {
  const int count = int(branches_.size());
  if (solutions) {
    *solutions = {};
    require_memory("the solution for each site", 8.0 * count * system.size(), 0);
    *solutions = Stack(count, system.size());
  }
  std::vector<double> drops(size_t(count) * count), lower;
  parallel_ranges(count, kLanes, threads, [&](Index first, Index last) {
    Block x(system.size());
    ConjugateGradients cg(system.size());
    x.clear();
    for (Index k = first; k < last; ++k) add_current(int(k), int(k - first), x);
    system.solve(x, cg, x);
    for (int i = 0; i < count; ++i)
      std::copy_n(drop(i, x).begin(), last - first, &drops[size_t(i) * count + first]);
    if (solutions) solutions->set(int(first), int(last - first), x);
  });
  const auto at = [&](int i, int j) { return drops[size_t(i) * count + j]; };
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j <= i; ++j) lower.push_back(at(i, i) < at(j, j) ? at(j, i) : at(i, j));
  }
  return lower;
}

template <class Number>
std::vector<Number> Pairs::resistances(const std::vector<Number>& gram) const {
  std::vector<Number> found(size(), 0.0);
  for (size_t pair = 0; pair < size(); ++pair) {
    const std::vector<Step> steps = path(pair);
    for (const Step& a : steps) {
      for (const Step& b : steps)
        found[pair] = found[pair] + a.sign * b.sign * gram[triangle(a.branch, b.branch)];
    }
  }
  return found;
}

std::vector<double> Pairs::prepare(const System& centre, int threads) {
  std::vector<size_t> order(size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<double> found;
  for (int forest = 0; forest < kMostForests && span(order); ++forest) {
    const std::vector<double> entries = gram(centre, threads, &potentials_);
    found = resistances(entries);
    bool cancels = false;
    for (size_t pair = 0; pair < size(); ++pair) {
      double sum = 0;
      for (const Step& step : path(pair)) sum += entries[triangle(step.branch, step.branch)];
      cancels |= sum > kMostCancellation * found[pair];
    }
    if (!cancels) break;
    std::stable_sort(order.begin(), order.end(),
                     [&](size_t a, size_t b) { return found[a] < found[b]; });
  }
  return found;
}

std::vector<double> Pairs::exact(const System& system, int threads) const {
  return resistances(gram(system, threads, nullptr));
}

Pairs Pairs::recalled(const System& centre, int threads) const {
  Pairs copy = *this;
  gram(centre, threads, &copy.potentials_);
  return copy;
}

// With the centre's solutions y, and the residuals r of the loose solutions x, b_i^T x_j + y_i^T
// r_j is off by the product of two small errors.
std::vector<Lanes> Pairs::sampled(Samples& samples, double tolerance, ConjugateGradients& cg,
                                  Block& x) const {
  std::vector<Lanes> entries;
  Block& residual = cg.right_hand_side();
  for (int j = 0; j < int(branches_.size()); ++j) {
    potentials_.fill(j, -1, x);
    samples.product().apply(x, residual);
    for (int lane = 0; lane < kLanes; ++lane) add_current(j, lane, residual);
    const size_t row = entries.size();
    for (int i = 0; i <= j; ++i) entries.push_back(0 - drop(i, x));
    samples.correct(tolerance, cg, x);
    const std::vector<Lanes> missing = potentials_.times(j + 1, residual);
    for (int i = 0; i <= j; ++i) entries[row + i] = entries[row + i] + drop(i, x) + missing[i];
  }
  return resistances(entries);
}

std::vector<double> Pairs::solution(size_t pair, double current) const {
  std::vector<double> x(potentials_.size(), 0.0);
  for (const auto& [branch, sign] : path(pair)) {
    for (size_t i = 0; i < x.size(); ++i) x[i] += current * sign * potentials_.at(branch, Index(i));
  }
  return x;
}

Lanes Pairs::total_size(const std::vector<Lanes>& by_branch, std::vector<Lanes>& work) const {
  work.resize(nodes_.size());
  for (size_t k = 0; k < branches_.size(); ++k)
    work[branches_[k]] = work[nodes_[branches_[k]].parent] + by_branch[k];
  Lanes sum;
  for (const auto& [a, b] : ends_) {
    for (int lane = 0; lane < kLanes; ++lane) sum[lane] += std::abs(work[a][lane] - work[b][lane]);
  }
  return sum;
}

void Pairs::add_ends(std::vector<double>& by_unknown) const {
  for (const auto& [a, b] : slots_) {
    for (const int slot : {a, b}) {
      if (slot >= 0 && a != b) ++by_unknown[slot];
    }
  }
}

}  // namespace opshift::detail
