#include "linalg/multigrid/edge_level.hpp"

#include <numeric>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// Each edge is kept once, by the end that a sweep takes later. A node reads from its edges' other
// ends and adds to them, so that every operation is one pass. Runs that go side by side are so long
// that they reach no common node.
class EdgeLevel final : public Level {
 public:
  EdgeLevel(int size, const std::function<void(const EdgeVisitor&)>& each_edge, Span decay,
            const std::vector<int>& loose, int reach) {
    nodes.width = 1;
    Buffer<int> numbers(size);
    std::vector<char> members;  // of each loose part, counted up to two
    for (const int part : loose) {
      if (part == int(members.size())) members.push_back(0);
      if (part >= 0 && members[part] < 2) ++members[part];
    }
    for (int i = 0; i < size; ++i)
      numbers[i] = loose.empty() || loose[i] < 0 || members[loose[i]] > 1 ? count++ : -1;
    nodes.unknowns.resize(count), diagonal_.resize(count);
    for (int i = 0; i < size; ++i) {
      if (numbers[i] >= 0)
        nodes.unknowns[numbers[i]] = i, diagonal_[numbers[i]] = decay.size() ? decay[i] : 0;
    }
    while (runs_.length() < std::max<Index>(2 * Index(reach), kPiece)) ++runs_.shift;

    const auto each_link = [&](const auto& visit) {
      each_edge([&](const WeightedEdge* edge, const WeightedEdge* last) {
        for (; edge < last; ++edge) {
          int i = numbers[edge->high], j = edge->low < 0 ? -1 : numbers[edge->low];
          if (j >= 0 && runs_.earlier(i, j)) std::swap(i, j);
          if (i >= 0) visit(i, j, edge->weight);
        }
      });
    };
    starts_.assign(size_t(count) + 2, 0);
    each_link([&](int i, int j, double) { starts_[i + 2] += j >= 0; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    others_.resize(starts_.back()), weights_.resize(starts_.back());
    each_link([&](int i, int j, double weight) {
      diagonal_[i] += weight;
      if (j < 0) return;
      const int k = starts_[i + 1]++;
      diagonal_[j] += weight, others_[k] = j, weights_[k] = weight;
    });
    for (size_t i = 0; i < loose.size(); ++i) {
      if (loose[i] >= 0 && std::exchange(members[loose[i]], 0) > 1) diagonal_[numbers[i]] *= 2;
    }
    numbers = Buffer<int>();

    mirror_starts_.assign(size_t(count) + 2, 0);
    for (const int j : others_) ++mirror_starts_[j + 2];
    std::partial_sum(mirror_starts_.begin(), mirror_starts_.end(), mirror_starts_.begin());
    mirrors_.resize(others_.size());
    for (int i = 0; i < count; ++i) {
      for (int k = starts_[i]; k < starts_[i + 1]; ++k)
        mirrors_[mirror_starts_[others_[k] + 1]++] = {i, k};
    }
  }

  void row(int i, Row& found) const override {
    const int first = starts_[i], own = starts_[i + 1] - first;
    const Mirror* mirror = mirrors_.data() + mirror_starts_[i];
    const int links = own + mirror_starts_[i + 1] - mirror_starts_[i];
    if (int(found.own_columns.size()) <= links)
      found.own_columns.resize(links + 1), found.own_blocks.resize(links + 1);
    int* columns = found.own_columns.data();
    double* blocks = found.own_blocks.data();
    // As two loops, these few steps would be vectorised, which is several times slower.
    for (int k = 0; k < links; ++k) {
      const Mirror link = k < own ? Mirror{others_[first + k], first + k} : mirror[k - own];
      columns[k] = link.node, blocks[k] = -weights_[link.edge];
    }
    columns[links] = i, blocks[links] = diagonal_[i];
    found.count = links + 1, found.columns = columns, found.blocks = blocks;
  }
  void forget_rows() override { mirrors_ = Buffer<Mirror>(), mirror_starts_ = Buffer<int>(); }

  void multiply(const double* x, double* y, int threads) const override {
    runs_.sweep(count, false, threads, [&](int i) {
      const double own = x[i];
      double sum = diagonal_[i] * own;
      for (int k = starts_[i]; k < starts_[i + 1]; ++k)
        sum -= weights_[k] * x[others_[k]], y[others_[k]] -= weights_[k] * own;
      y[i] = sum;
    });
  }

  void smooth_before(const double* b, double* x, double* residual, double*,
                     int threads) const override {
    runs_.sweep(count, false, threads, [&](int i) {
      const double inverse = 1 / diagonal_[i];
      double sum = b[i];
      for (int k = starts_[i]; k < starts_[i + 1]; ++k) sum += weights_[k] * x[others_[k]];
      x[i] = sum *= inverse, residual[i] = 0;
      for (int k = starts_[i]; k < starts_[i + 1]; ++k) residual[others_[k]] += weights_[k] * sum;
    });
  }

  void smooth_after(const double* b, double* x, double* later, double*,
                    int threads) const override {
    parallel_ranges(count, 4 * kPiece, threads,
                    [&](Index i, Index last) { std::copy(b + i, b + last, later + i); });
    runs_.sweep(count, true, threads, [&](int i) {
      const double inverse = 1 / diagonal_[i];
      double sum = 0;
      for (int k = starts_[i]; k < starts_[i + 1]; ++k) sum += weights_[k] * x[others_[k]];
      x[i] = sum = (sum + later[i]) * inverse;
      for (int k = starts_[i]; k < starts_[i + 1]; ++k) later[others_[k]] += weights_[k] * sum;
    });
  }

  double bytes() const override { return 16.0 * count + 12.0 * double(others_.size()); }

 private:
  struct Mirror {
    int node, edge;
  };
  Runs runs_;
  Buffer<int> starts_, others_;
  Buffer<double> weights_, diagonal_;
  // For `row`: the edges of each node that their other ends keep.
  Buffer<int> mirror_starts_;
  Buffer<Mirror> mirrors_;
};

}  // namespace

std::unique_ptr<Level> edge_level(int size,
                                  const std::function<void(const EdgeVisitor&)>& each_edge,
                                  Span decay, const std::vector<int>& loose, int reach) {
  return std::make_unique<EdgeLevel>(size, each_edge, decay, loose, reach);
}

}  // namespace opshift::detail
