// The neighbours of edges and elements: the parameters that meet them at a node.
#include <cmath>
#include <iterator>
#include <optional>

#include "model/partition.hpp"
#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

constexpr int kStepsToWideMeans[] = {1, 3, 8};
constexpr int kWideMeans = 3, kNear = 24;
constexpr int kMostEnds = 4;
constexpr Index kAhead = 16;  // ends between a prefetch and its use

using Wide = std::array<double, kWideMeans>;

int length(const SparseMatrix& lists, Index row) {
  return int(lists.starts[row + 1] - lists.starts[row]);
}

class Junctions final : public Neighbourhood {
 public:
  Junctions(const Network& network, Span values, int threads) {
    const SparseMatrix& all = network.at_node;
    at_node = {all.rows, all.columns, {0}, {}, {}};
    for (int node = 0; node < all.rows; ++node) {
      std::copy_if(all.indices.begin() + all.starts[node],
                   all.indices.begin() + all.starts[node + 1], std::back_inserter(at_node.indices),
                   [&](int i) { return !std::isnan(values[i]); });
      at_node.starts.push_back(Index(at_node.indices.size()));
    }
    of_parameter = transpose(at_node);
    at_node = transpose(of_parameter);
    for (SparseMatrix* m : {&at_node, &of_parameter}) {
      m->values.resize(m->indices.size());
      for (int i = 0; i < m->rows; ++i)
        std::fill_n(m->values.begin() + m->starts[i], length(*m, i),
                    1.0 / std::max(1, length(*m, i)));
    }
    // A step between nodes is one product, unless parameters with many ends would make it dense.
    double pairs = 0;
    for (int i = 0; i < of_parameter.rows; ++i) pairs += std::pow(length(of_parameter, i), 2);
    if (pairs <= kMostEnds * double(of_parameter.indices.size()))
      between_nodes = multiply(at_node, of_parameter);
    features = 6 + kWideMeans, count_features = 6;
    for (int node = 0; node < at_node.rows; ++node)
      log_degrees.push_back(std::log(std::max(1, length(at_node, node)) / 4.0));
    std::vector<int> seen(at_node.rows, 0);
    for (const int node : of_parameter.indices)
      followers.push_back(2 * at_node.starts[node] + ++seen[node]);
    const std::vector<Wide> totals = diffuse(values, true, threads);
    wide_shares.resize(values.size());
    for (Index i = 0; i < values.size(); ++i) {
      wide_shares[i] = wide_sums(totals, i);
      for (double& share : wide_shares[i]) share = share > 0 ? 1 / share : 0;
    }
  }
  std::unique_ptr<View> view(Span values, int threads) const override;
  std::vector<double> describe_counts(Span counts) const override;
  void add_islands(Span counts, std::vector<double>& features) const;

  Wide wide_sums(const std::vector<Wide>& means, Index parameter) const {
    Wide sums = {};
    for (Index k = of_parameter.starts[parameter]; k < of_parameter.starts[parameter + 1]; ++k) {
      const Wide& own = means[Index(of_parameter.indices[k]) * kFolds + fold_of(parameter)];
      for (int w = 0; w < kWideMeans; ++w) sums[w] += own[w];
    }
    return sums;
  }

  // Repeated means of the values or of ones, for each node and each fold that is left out.
  std::vector<Wide> diffuse(Span values, bool ones, int threads) const {
    const auto multiply = [&](const SparseMatrix& matrix, const Block& x, Block& y) {
      double* out = y.data();
      parallel_ranges(matrix.rows, 4096, threads, [&](Index first, Index last) {
        kernels().sparse_product(int(last - first), &matrix.starts[first], matrix.indices.data(),
                                 {matrix.values.data(), false}, x.data(), out + first * kLanes);
      });
    };
    Block wide(values.size()), means(at_node.rows), next(at_node.rows);
    std::array<Lanes, kFolds> others;
    for (int fold = 0; fold < kFolds; ++fold) others[fold] = 1, others[fold][fold] = 0;
    for (int node = 0; node < at_node.rows; ++node) {
      Lanes sum;
      for (Index k = at_node.starts[node]; k < at_node.starts[node + 1]; ++k) {
        const int i = at_node.indices[k];
        sum = sum + at_node.values[k] * (ones ? 1 : values[i]) * others[fold_of(i)];
      }
      std::copy(sum.begin(), sum.end(), means.data() + Index(node) * kLanes);
    }
    std::vector<Wide> found(Index(at_node.rows) * kFolds);
    for (int w = 0; w < kWideMeans; ++w) {
      for (int step = 0; step < kStepsToWideMeans[w]; ++step) {
        if (between_nodes) {
          multiply(*between_nodes, means, next);
        } else {
          multiply(of_parameter, means, wide);
          multiply(at_node, wide, next);
        }
        std::swap(means, next);
      }
      const double* mean = means.data();
      for (Wide& own : found) own[w] = *mean++;
    }
    return found;
  }

  // Both are sorted, and each row's values are 1 / its length, so that a product takes means.
  SparseMatrix at_node, of_parameter;
  std::optional<SparseMatrix> between_nodes;  // their product
  std::vector<double> log_degrees;
  // For each entry of `of_parameter`, where those that follow it at its node start in a view's
  // rings.
  std::vector<Index> followers;
  std::vector<Wide> wide_shares;  // what makes each wide sum a mean
};

class JunctionView final : public Neighbourhood::View {
 public:
  JunctionView(const Junctions& network, Span values, int threads)
      : n_(network), values_(values), wide_(network.diffuse(values, false, threads)) {
    const SparseMatrix& at_node = n_.at_node;
    sums_.assign(at_node.rows, 0.0), rings_.assign(2 * at_node.indices.size() + kNear, 0.0);
    std::fill_n(endings_ + kNear, kNear, std::nan(""));
    for (int node = 0; node < at_node.rows; ++node) {
      double* twice = &rings_[2 * at_node.starts[node]];
      const int degree = length(at_node, node);
      for (int k = 0; k < degree; ++k)
        sums_[node] += twice[k] = twice[degree + k] =
            values[at_node.indices[at_node.starts[node] + k]];
    }
  }

  void read(const Index* parameters, Contexts& out) const override {
    alignas(64) double near[kNear * kLanes], nearness[kNear];
    std::fill_n(nearness, kNear, 1.0);
    for (int lane = 0; lane < kLanes; ++lane) gather(parameters[lane], near + lane);
    kernels().summarise(kNear, nearness, near, out);
    for (int lane = 0; lane < kLanes; ++lane) describe(parameters[lane], out, lane);
  }

 private:
  // At a hub, those that follow it in the node's list stand for all.
  void gather(Index parameter, double* near) const {
    const SparseMatrix &ends = n_.of_parameter, &at_node = n_.at_node;
    const int count = std::min(length(ends, parameter), kNear);
    const bool all = count == length(ends, parameter);
    const int share = count == 2 ? kNear / 2 : kNear / std::max(count, 1);
    for (int end = 0; end < count; ++end) {
      const Index entry =
          ends.starts[parameter] + (all ? end : end * Index(length(ends, parameter)) / count);
      const int node = ends.indices[entry], taken = std::min(length(at_node, node) - 1, share);
      const double* next = &rings_[n_.followers[entry]];
      const Wide& wide = wide_[Index(node) * kFolds + fold_of(parameter)];  // for `describe`
      prefetch(&wide.front()), prefetch(&wide.back());
      const double* later = &rings_[n_.followers[std::min(entry + kAhead, ends.starts.back() - 1)]];
      prefetch(later), prefetch(later + kLanes), prefetch(later + kNear / 2 - 1);
      // A loop of fixed length, which makes the surplus NaN, is faster than one that varies.
      const double* ending = endings_ + kNear - taken;
      for (int k = 0; k < share; ++k, near += kLanes) *near = next[k] + ending[k];
    }
    for (int k = count * share; k < kNear; ++k, near += kLanes) *near = std::nan("");
  }

  // The shrunk means of the others at its ends, ordered by size and by degree; the degrees; and the
  // wide means.
  void describe(Index parameter, Contexts& out, int lane) const {
    const SparseMatrix& ends = n_.of_parameter;
    for (int k = 0; k < n_.features; ++k) out.features[k][lane] = 0;
    if (length(ends, parameter) == 0) return;
    constexpr double kFar = 1e300;
    double least = kFar, most = -kFar;
    const Index first = ends.starts[parameter];
    int sparse = ends.indices[first], dense = sparse;
    const auto mean_at = [&](int node) {
      return (sums_[node] - values_[parameter]) / (length(n_.at_node, node) + 0.5);
    };
    for (Index k = first; k < ends.starts[parameter + 1]; ++k) {
      const int node = ends.indices[k], degree = length(n_.at_node, node);
      const double mean = mean_at(node);
      least = std::min(least, mean), most = std::max(most, mean);
      // Arithmetic, since a branch would be guessed wrongly half the time.
      sparse += (node - sparse) * (degree < length(n_.at_node, sparse));
      dense += (node - dense) * (degree >= length(n_.at_node, dense));
    }
    const double level = out.level[lane];
    Lanes* feature = out.features;
    for (const double mean : {least, most, mean_at(sparse), mean_at(dense)})
      (*feature++)[lane] = mean - level;
    for (const int node : {sparse, dense}) (*feature++)[lane] = n_.log_degrees[node];
    const Wide sums = n_.wide_sums(wide_, parameter);
    for (int w = 0; w < kWideMeans; ++w) {
      const double share = n_.wide_shares[parameter][w];
      (*feature++)[lane] = share > 0 ? share * sums[w] - level : 0;
    }
  }

  const Junctions& n_;
  Span values_;
  std::vector<Wide> wide_;
  std::vector<double> sums_;        // at each node
  double endings_[2 * kNear] = {};  // zeros, and then NaN
  Buffer<double> rings_;            // each node's values, twice over
};

std::unique_ptr<Neighbourhood::View> Junctions::view(Span values, int threads) const {
  return std::make_unique<JunctionView>(*this, values, threads);
}

// For each edge: the logarithms of the rest of the strength at its weaker and at its stronger end,
// and three forms of the weight of the two-step paths between its ends. Without those, the many
// empty pairs between two clusters get too much weight.
std::vector<double> Junctions::describe_counts(Span counts) const {
  const SparseMatrix& ends = of_parameter;
  // Calls visit(edge, its other end) for a node's edges.
  const auto for_each_edge = [&](int node, const auto& visit) {
    for (Index k = at_node.starts[node]; k < at_node.starts[node + 1]; ++k) {
      const int edge = at_node.indices[k];
      const int* pair = &ends.indices[ends.starts[edge]];
      if (length(ends, edge) == 2) visit(edge, pair[0] + pair[1] - node);
    }
  };
  std::vector<double> strength(at_node.rows, 0.0), share(at_node.rows, 0.0);
  for (int node = 0; node < at_node.rows; ++node)
    for_each_edge(node, [&](int edge, int) { strength[node] += counts[edge]; });

  std::vector<double> features(counts.size() * count_features, 0.0);
  for (int node = 0; node < at_node.rows; ++node) {
    if (node % 256 == 0) checkpoint();
    for_each_edge(node, [&](int edge, int other) {
      if (counts[edge] > 0) share[other] += counts[edge] / strength[other];
    });
    for_each_edge(node, [&](int edge, int other) {
      // Each edge once, by a walk over its end of lower degree.
      if (std::pair(length(at_node, other), other) > std::pair(length(at_node, node), node)) return;
      double paths = 0;
      for_each_edge(other, [&](int step, int middle) { paths += counts[step] * share[middle]; });
      double* out = &features[Index(edge) * count_features];
      out[0] = std::log(std::min(strength[node], strength[other]) - counts[edge] + 0.5);
      out[1] = std::log(std::max(strength[node], strength[other]) - counts[edge] + 0.5);
      out[2] = std::log(paths + 0.01);
      out[3] = std::log(paths + 1);
      out[4] = paths > 0 ? 0 : 2 * std::max(out[0] - 2, 0.0);  // busy, and yet far apart
    });
    for_each_edge(node, [&](int, int other) { share[other] = 0; });
  }
  add_islands(counts, features);
  return features;
}

// The last feature. If no path of counted edges from the other folds joins an edge's ends, it is
// the logarithm of the number of nodes on the smaller side. A lone node may well have been missed,
// but hardly all the links of a large group.
void Junctions::add_islands(Span counts, std::vector<double>& features) const {
  const auto ends = [&](Index edge) { return &of_parameter.indices[of_parameter.starts[edge]]; };
  std::vector<Index> counted;
  for (Index edge = 0; edge < counts.size(); ++edge) {
    if (length(of_parameter, edge) == 2 && counts[edge] > 0) counted.push_back(edge);
  }
  std::vector<std::array<int, kFolds>> islands(at_node.rows), sizes = islands;
  for (int fold = 0; fold < kFolds; ++fold) {
    checkpoint();
    Partition partition(at_node.rows);
    for (const Index edge : counted) {
      if (fold_of(edge) != fold) partition.join(ends(edge)[0], ends(edge)[1]);
    }
    for (int node = 0; node < at_node.rows; ++node)
      ++sizes[islands[node][fold] = partition.root(node)][fold];
  }
  for (Index edge = 0; edge < counts.size(); ++edge) {
    if (length(of_parameter, edge) != 2) continue;
    const int fold = fold_of(edge), a = islands[ends(edge)[0]][fold],
              b = islands[ends(edge)[1]][fold];
    // In large units, so that the coefficient may be small.
    if (a != b)
      features[(edge + 1) * count_features - 1] =
          4 * std::log(std::min(sizes[a][fold], sizes[b][fold]));
  }
}

}  // namespace

Neighbours neighbours_in(const Network& network, Span values, int threads) {
  return std::make_unique<Junctions>(network, values, threads);
}

}  // namespace opshift::detail
