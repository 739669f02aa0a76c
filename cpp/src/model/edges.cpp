#include "model/edges.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "runtime/text.hpp"

namespace opshift::detail {

namespace {

constexpr Index kRunLength = 512;

// Union-find, with the lowest node of a part as its root.
class Partition {
 public:
  explicit Partition(int nodes) : link_(nodes) { std::iota(link_.begin(), link_.end(), 0); }
  int root(int node) {
    while (link_[node] != node) node = link_[node] = link_[link_[node]];
    return node;
  }
  void join(int a, int b) {
    a = root(a), b = root(b);
    link_[std::max(a, b)] = std::min(a, b);
  }

 private:
  Buffer<int> link_;
};

}  // namespace

EdgeStructure::EdgeStructure(Pattern edges, Boundary ground, WeightMap weights, Index parameters,
                             std::vector<double> decay)
    : decay_(std::move(decay)) {
  size = edges.size;
  parameter_count = parameters;
  parameter_name = "weights";
  row_count = edges.entries();
  map = std::move(weights);
  boundary = std::move(ground);
  boundary.differences = local = true;
  require(decay_.size() <= 1 || decay_.size() == size_t(size), "decay has ", decay_.size(),
          " values; it must have one, or one for each of the ", size, " unknowns");
  for (const double value : decay_) {
    require(std::isfinite(value), "decay holds ", value, "; it must be finite");
  }
  if (std::all_of(decay_.begin(), decay_.end(), [](double d) { return d == 0; })) decay_.clear();
  if (!decay_.empty()) {
    decay_.resize(size, double(decay_[0]));
    known = {size, size, std::vector<Index>(size + 1), std::vector<int>(size), decay_};
    std::iota(known.starts.begin(), known.starts.end(), 0);
    std::iota(known.indices.begin(), known.indices.end(), 0);
  }
  for (Index first = 0; first < row_count; first += kRunLength) {
    const int* ends = edges.ends.data();
    const Index last = std::min(first + kRunLength, row_count);
    runs_.push_back({first, 1 + *std::max_element(ends + 2 * first, ends + 2 * last)});
  }
  std::stable_sort(runs_.begin(), runs_.end(), [](Run a, Run b) { return a.reach < b.reach; });
  complete(std::move(edges));
}

void EdgeStructure::apply_rows(Weights weights, const Block& x, Block& y, bool fresh,
                               Lanes& energy) const {
  double* out = y.data();
  Index cleared = fresh ? 0 : size;
  const auto clear_to = [&](Index reach) {
    if (reach > cleared)
      std::fill(out + std::exchange(cleared, reach) * kLanes, out + reach * kLanes, 0.0);
  };
  for (const Run& run : runs_) {
    clear_to(run.reach);
    const Weights own = {weights.values + run.first * (weights.per_lane ? kLanes : 1),
                         weights.per_lane};
    kernels().edge_form(std::min(kRunLength, row_count - run.first), &pattern_->ends[2 * run.first],
                        own, x.data(), out, energy.data());
  }
  clear_to(size);
}

void EdgeStructure::assemble_rows(const double* weights, SymmetricValues& values) const {
  values.off_diagonal.resize(row_count);
  values.row_sums.assign(size, 0.0);
  std::copy(decay_.begin(), decay_.end(), values.row_sums.begin());
  for (Index e = 0; e < row_count; ++e) {
    const int i = pattern_->ends[2 * e], j = pattern_->ends[2 * e + 1];
    values.off_diagonal[e] = -weights[e];
    if (i < 0) continue;
    values.diagonal[i] += weights[e];
    (j < 0 ? values.row_sums[i] : values.diagonal[j]) += weights[e];
  }
  if (!monotone) values.row_sums.clear();  // some decay is negative
}

SparseMatrix EdgeStructure::transposed_rows() const {
  const Lists lists = make_lists(size, [&](const auto& put) {
    for (Index k = 0; k < 2 * row_count; ++k) {
      if (pattern_->ends[k] >= 0) put(pattern_->ends[k], int(k / 2));
    }
  });
  return {size,
          int(row_count),
          {lists.starts.begin(), lists.starts.end()},
          {lists.items.begin(), lists.items.end()},
          std::vector<double>(lists.items.size(), 1.0)};
}

LooseParts EdgeStructure::loose_parts(Span parameters) const {
  Buffer<double> storage;
  const double* weights = weigh({parameters.data(), false}, nullptr, storage).values;
  Partition parts(size + 1);  // with the ground as node 0
  for (size_t i = 0; i < decay_.size(); ++i) {
    if (decay_[i] > 0) parts.join(0, int(i) + 1);
  }
  for (Index e = 0; e < row_count; ++e) {
    if (weights[e] > 0) parts.join(pattern_->ends[2 * e] + 1, pattern_->ends[2 * e + 1] + 1);
  }
  LooseParts loose;
  for (int i = 0; i < size; ++i) {
    const int first = parts.root(i + 1) - 1;
    if (first < 0) continue;
    if (!decay_.empty() && decay_[i] < 0) {
      throw NotPositiveDefiniteError(
          "the matrix is indefinite: a component has a negative row sum, and neither a positive "
          "one nor ground");
    }
    loose.part.resize(size, -1);
    loose.part[i] = first == i ? loose.count++ : loose.part[first];
  }
  return loose;
}

std::vector<int> EdgeStructure::components(Span parameters) const {
  Buffer<double> storage;
  const double* weights = weigh({parameters.data(), false}, nullptr, storage).values;
  Partition parts(size + boundary.terminals);
  for (Index e = 0; e < row_count; ++e) {
    const int i = pattern_->ends[2 * e], j = pattern_->ends[2 * e + 1];
    if (j >= 0 && weights[e] > 0) parts.join(i, j);
  }
  const SparseMatrix &inner = boundary.inner, &outer = boundary.outer;
  for (int r = 0; r < outer.rows; ++r) {
    if (!(weights[boundary.rows[r]] > 0)) continue;
    const bool to_unknown = inner.starts[r + 1] > inner.starts[r];
    parts.join(
        size + outer.indices[outer.starts[r]],
        to_unknown ? inner.indices[inner.starts[r]] : size + outer.indices[outer.starts[r] + 1]);
  }
  std::vector<int> roots(size + boundary.terminals);
  for (size_t node = 0; node < roots.size(); ++node) roots[node] = parts.root(int(node));
  return roots;
}

std::shared_ptr<const Structure> make_structure(const Graph& graph) {
  require(graph.nodes > 0, "the graph has ", graph.nodes, " nodes; it needs at least one");
  require(graph.edges.size() < size_t(std::numeric_limits<int>::max()),
          "edges has too many entries; the limit is 2^31 - 2");
  Boundary boundary;
  Pattern edges;
  edges.size = boundary.number_nodes(graph.nodes, graph.ground);
  edges.ends.resize(2 * graph.edges.size());
  int* out = edges.ends.data();
  int row = 0;
  for (const auto& [from, to] : graph.edges) {
    const int i = boundary.slots[checked_node(from, graph.nodes, "edges")],
              j = boundary.slots[checked_node(to, graph.nodes, "edges")];
    *out++ = i == j ? -1 : std::max({i, j, -1});
    *out++ = i == j ? -1 : std::max(std::min(i, j), -1);
    if (i != j && std::min(i, j) < 0) boundary.add(row, i, 1), boundary.add(row, j, -1);
    ++row;
  }
  auto structure = std::make_shared<EdgeStructure>(
      std::move(edges), std::move(boundary), WeightMap(), Index(graph.edges.size()), graph.decay);
  structure->floating = graph.floating;
  return structure;
}

}  // namespace opshift::detail
