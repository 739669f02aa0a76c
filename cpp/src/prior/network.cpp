// The neighbours of edges and elements: the parameters that meet them at a node.
#include <cmath>

#include "prior/incidence.hpp"
#include "prior/neighbours.hpp"

namespace opshift::detail {
namespace {

constexpr int kStepsToWideMeans[] = {1, 3, 8};
constexpr int kWideMeans = 3, kNear = 24;

class Network final : public Neighbourhood {
 public:
  Network(const FormStructure& form, Span values, int threads) : incidence(form, values) {
    features = 6 + kWideMeans;
    for (int node = 0; node < incidence.at_node.rows; ++node)
      log_degrees.push_back(std::log(std::max(1, length(incidence.at_node, node)) / 4.0));
    std::vector<int> seen(incidence.at_node.rows, 0);
    for (const int node : incidence.of_parameter.indices) ranks.push_back(seen[node]++);
    totals = diffuse(values, true, threads);
  }
  std::unique_ptr<View> view(Span values, int threads) const override;

  // Repeated means at the nodes, of the values or of ones. Lane f leaves fold f out.
  std::vector<Block> diffuse(Span values, bool ones, int threads) const {
    const auto multiply = [&](const SparseMatrix& matrix, const Block& x, Block& y) {
      double* out = y.data();
      parallel_ranges(matrix.rows, 4096, threads, [&](Index first, Index last) {
        kernels().sparse_product(int(last - first), &matrix.starts[first], matrix.indices.data(),
                                 {matrix.values.data(), false}, x.data(), out + first * kLanes);
      });
    };
    Block wide(values.size()), means(incidence.at_node.rows);
    double* row = wide.data();
    for (Index i = 0; i < values.size(); ++i, row += kLanes) {
      std::fill_n(row, kLanes, ones ? 1 : values[i]);
      row[fold_of(i)] = 0;
    }
    multiply(incidence.at_node, wide, means);
    std::vector<Block> found;
    for (const int steps : kStepsToWideMeans) {
      for (int step = 0; step < steps; ++step) {
        multiply(incidence.of_parameter, means, wide);
        multiply(incidence.at_node, wide, means);
      }
      found.push_back(means);
    }
    return found;
  }

  Incidence incidence;
  std::vector<double> log_degrees;
  std::vector<int> ranks;  // for each entry of `of_parameter`, the parameter's place at that node
  std::vector<Block> totals;
};

class NetworkView final : public Neighbourhood::View {
 public:
  NetworkView(const Network& network, Span values, int threads)
      : n_(network), values_(values), wide_(network.diffuse(values, false, threads)) {
    const SparseMatrix& at_node = n_.incidence.at_node;
    sums_.assign(at_node.rows, 0.0);
    for (int node = 0; node < at_node.rows; ++node) {
      for (Index k = at_node.starts[node]; k < at_node.starts[node + 1]; ++k)
        sums_[node] += values[at_node.indices[k]];
    }
  }

  void read(const Index* parameters, Contexts& out) const override {
    alignas(64) double near[kNear * kLanes], nearness[kNear];
    std::fill_n(near, kNear * kLanes, std::nan(""));
    std::fill_n(nearness, kNear, 1.0);
    for (int lane = 0; lane < kLanes; ++lane) gather(parameters[lane], near + lane);
    kernels().summarise(kNear, nearness, near, out);
    for (int lane = 0; lane < kLanes; ++lane) describe(parameters[lane], out, lane);
  }

 private:
  // At a hub, those that follow it in the node's list stand for all.
  void gather(Index parameter, double* near) const {
    const SparseMatrix &ends = n_.incidence.of_parameter, &at_node = n_.incidence.at_node;
    const int count = std::min(length(ends, parameter), kNear);
    for (int end = 0; end < count; ++end) {
      const Index entry = ends.starts[parameter] + end * Index(length(ends, parameter)) / count;
      const int node = ends.indices[entry], degree = length(at_node, node);
      for (int k = 1, rank = n_.ranks[entry]; k < degree && k <= kNear / count;
           ++k, near += kLanes) {
        rank = rank + 1 < degree ? rank + 1 : 0;
        *near = values_[at_node.indices[at_node.starts[node] + rank]];
      }
    }
  }

  // The shrunk means of the others at its ends, ordered by size and by degree; the degrees; and the
  // wide means.
  void describe(Index parameter, Contexts& out, int lane) const {
    const SparseMatrix& ends = n_.incidence.of_parameter;
    for (int k = 0; k < n_.features; ++k) out.features[k][lane] = 0;
    if (length(ends, parameter) == 0) return;
    constexpr double kFar = 1e300;
    double least = kFar, most = -kFar, sums[kWideMeans] = {}, weights[kWideMeans] = {};
    std::pair sparse(kFar, 0.0), dense(-kFar, 0.0);
    for (Index k = ends.starts[parameter]; k < ends.starts[parameter + 1]; ++k) {
      const int node = ends.indices[k];
      const double mean =
          (sums_[node] - values_[parameter]) / (length(n_.incidence.at_node, node) + 0.5);
      least = std::min(least, mean), most = std::max(most, mean);
      if (n_.log_degrees[node] < sparse.first) sparse = {n_.log_degrees[node], mean};
      if (n_.log_degrees[node] >= dense.first) dense = {n_.log_degrees[node], mean};
      const Index place = Index(node) * kLanes + fold_of(parameter);
      for (int w = 0; w < kWideMeans; ++w)
        sums[w] += wide_[w].data()[place], weights[w] += n_.totals[w].data()[place];
    }
    const double level = out.level[lane];
    Lanes* feature = out.features;
    for (const double mean : {least, most, sparse.second, dense.second})
      (*feature++)[lane] = mean - level;
    for (const double degree : {sparse.first, dense.first}) (*feature++)[lane] = degree;
    for (int w = 0; w < kWideMeans; ++w)
      (*feature++)[lane] = weights[w] > 0 ? sums[w] / weights[w] - level : 0;
  }

  const Network& n_;
  Span values_;
  std::vector<Block> wide_;
  std::vector<double> sums_;  // at each node
};

std::unique_ptr<Neighbourhood::View> Network::view(Span values, int threads) const {
  return std::make_unique<NetworkView>(*this, values, threads);
}

class NoNeighbours final : public Neighbourhood {
  struct Empty final : View {
    void read(const Index*, Contexts& out) const override {
      kernels().summarise(0, nullptr, nullptr, out);
    }
  };
  std::unique_ptr<View> view(Span, int) const override { return std::make_unique<Empty>(); }
};

}  // namespace

std::unique_ptr<const Neighbourhood> make_neighbourhood(const Structure& structure, Span values,
                                                        int threads) {
  if (!structure.local) return std::make_unique<NoNeighbours>();
  if (!structure.grid.extents.empty()) return make_lattice(structure, values, threads);
  return std::make_unique<Network>(static_cast<const FormStructure&>(structure), values, threads);
}

}  // namespace opshift::detail
