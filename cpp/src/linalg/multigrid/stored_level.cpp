#include <Eigen/Core>
#include <numeric>

#include "linalg/multigrid/level.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr double kDependent = 1e-11;  // a pivot, over its diagonal entry
constexpr int kBlockEntriesInRun = 100000;

template <int Width>
class StoredLevel final : public Level {
  using Entry = Eigen::Matrix<double, Width, 1>;
  using Square = Eigen::Matrix<double, Width, Width, Width == 1 ? 0 : Eigen::RowMajor>;
  static constexpr int kSquare = Width * Width;

 public:
  StoredLevel(Nodes its_nodes, BlockRows rows) : rows_(std::move(rows)) {
    nodes = std::move(its_nodes), count = int(rows_.starts.size()) - 1;
    Index reach = kBlockEntriesInRun * Index(count) / (Index(rows_.blocks.size()) + 1);
    for (int i = 0; i < count; ++i) {
      for (Index k = rows_.starts[i]; k < rows_.starts[i + 1]; ++k)
        reach = std::max<Index>(reach, rows_.columns[k] - i);
    }
    while (runs_.length() < reach) ++runs_.shift;
    own_.resize(count), inverses_.resize(Index(count) * kSquare);
    for (int i = 0; i < count; ++i) {
      own_[i] = gather(rows_.starts[i], i, [&](int j) { return runs_.earlier(j, i); });
      gather(own_[i], i, [&](int j) { return j == i; });
      std::copy_n(&rows_.blocks[own_[i] * kSquare], kSquare, &inverses_[Index(i) * kSquare]);
      invert_regular_part(Width, &inverses_[Index(i) * kSquare]);
    }
  }

  void row(int node, Row& found) const override {
    const Index first = rows_.starts[node];
    found.count = int(rows_.starts[node + 1] - first);
    found.columns = &rows_.columns[first], found.blocks = &rows_.blocks[first * kSquare];
  }

  void multiply(const double* x, double* y, int threads) const override {
    each_node(threads, [&](int i) { at(y, i) = sum(rows_.starts[i], rows_.starts[i + 1], x); });
  }

  void smooth_before(const double* b, double* x, double* residual, double*,
                     int threads) const override {
    runs_.sweep(count, false, threads, [&](int i) {
      at(x, i) = inverse(i) * (at(b, i) - sum(rows_.starts[i], own_[i], x));
    });
    each_node(threads, [&](int i) { at(residual, i) = -sum(own_[i] + 1, rows_.starts[i + 1], x); });
  }

  void smooth_after(const double* b, double* x, double*, double*, int threads) const override {
    runs_.sweep(count, true, threads, [&](int i) {
      at(x, i) += inverse(i) * (at(b, i) - sum(rows_.starts[i], rows_.starts[i + 1], x));
    });
  }

  double bytes() const override {
    return (8.0 * kSquare + 4) * double(rows_.columns.size()) + (8.0 * kSquare + 40) * count;
  }

 private:
  static Eigen::Map<Entry> at(double* x, Index i) { return Eigen::Map<Entry>(x + i * Width); }
  static Eigen::Map<const Entry> at(const double* x, Index i) {
    return Eigen::Map<const Entry>(x + i * Width);
  }
  Eigen::Map<const Square> inverse(Index i) const {
    return Eigen::Map<const Square>(&inverses_[i * kSquare]);
  }

  // Moves the node's wanted blocks together, from `first` on. Returns where they end.
  template <class Wanted>
  Index gather(Index first, int node, const Wanted& wanted) {
    double* blocks = rows_.blocks.data();
    for (Index k = first; k < rows_.starts[node + 1]; ++k) {
      if (!wanted(rows_.columns[k])) continue;
      std::swap(rows_.columns[k], rows_.columns[first]);
      if (k > first)
        std::swap_ranges(blocks + k * kSquare, blocks + (k + 1) * kSquare,
                         blocks + first * kSquare);
      ++first;
    }
    return first;
  }

  Entry sum(Index first, Index last, const double* x) const {
    Entry found = Entry::Zero();
    for (Index k = first; k < last; ++k)
      found += Eigen::Map<const Square>(&rows_.blocks[k * kSquare]) * at(x, rows_.columns[k]);
    return found;
  }

  template <class Visit>
  void each_node(int threads, const Visit& visit) const {
    parallel_ranges(count, std::min(runs_.length(), kPiece), threads, [&](Index i, Index last) {
      for (; i < last; ++i) visit(int(i));
    });
  }

  BlockRows rows_;     // in each, the nodes that a sweep takes earlier come first, and then its own
  Buffer<Index> own_;  // where that is
  Buffer<double> inverses_;
  Runs runs_;
};

// Breadth first, so that no node is far from a neighbour. Nodes without an unknown are left out.
std::vector<int> by_neighbours(const Nodes& nodes, const SparseMatrix& matrix,
                               const std::vector<int>& entry_of) {
  std::vector<char> seen(nodes.unknowns.size() / nodes.width, false);
  std::vector<int> order;
  const auto reach = [&](int unknown) {
    if (const int entry = entry_of[unknown]; entry >= 0 && !seen[entry / nodes.width])
      seen[entry / nodes.width] = true, order.push_back(entry / nodes.width);
  };
  size_t next = 0;
  for (int start = 0; start < matrix.rows; ++start) {
    for (reach(start); next < order.size(); ++next) {
      for (int c = 0; c < nodes.width; ++c) {
        const int i = nodes.unknowns[order[next] * nodes.width + c];
        for (Index k = i < 0 ? 0 : matrix.starts[i]; i >= 0 && k < matrix.starts[i + 1]; ++k)
          reach(matrix.indices[k]);
      }
    }
  }
  return order;
}

}  // namespace

std::unique_ptr<Level> stored_level(Nodes nodes, BlockRows rows) {
  switch (nodes.width) {
    case 1: return std::make_unique<StoredLevel<1>>(std::move(nodes), std::move(rows));
    case 2: return std::make_unique<StoredLevel<2>>(std::move(nodes), std::move(rows));
    case 3: return std::make_unique<StoredLevel<3>>(std::move(nodes), std::move(rows));
  }
  return std::make_unique<StoredLevel<6>>(std::move(nodes), std::move(rows));
}

std::unique_ptr<Level> stored_level(const Nodes& given, const SparseMatrix& matrix) {
  const int width = given.width;
  std::vector<int> entry_of(matrix.rows, -1);
  const auto number = [&](const Nodes& nodes) {
    for (size_t entry = 0; entry < nodes.unknowns.size(); ++entry) {
      if (nodes.unknowns[entry] >= 0) entry_of[nodes.unknowns[entry]] = int(entry);
    }
  };
  number(given);
  Nodes nodes{width, given.dimension, {}, {}};
  for (const int node : by_neighbours(given, matrix, entry_of)) {
    if (given.dimension) nodes.places.push_back(given.places[node]);
    for (int c = 0; c < width; ++c) nodes.unknowns.push_back(given.unknowns[node * width + c]);
  }
  number(nodes);

  BlockRows rows;
  std::vector<Index> block_of(nodes.unknowns.size() / width, -1);
  for (int node = 0; node < int(block_of.size()); ++node) {
    for (int c = 0; c < width; ++c) {
      const int i = nodes.unknowns[node * width + c];
      for (Index k = i < 0 ? 0 : matrix.starts[i]; i >= 0 && k < matrix.starts[i + 1]; ++k) {
        const int entry = entry_of[matrix.indices[k]];
        if (entry < 0) continue;
        Index& block = block_of[entry / width];
        if (block < rows.starts.back()) {
          block = Index(rows.columns.size());
          rows.columns.push_back(entry / width);
          rows.blocks.resize(rows.blocks.size() + width * width, 0.0);
        }
        rows.blocks[(block * width + c) * width + entry % width] = matrix.values[k];
      }
    }
    rows.starts.push_back(Index(rows.columns.size()));
  }
  return stored_level(std::move(nodes), std::move(rows));
}

// Gauss and Jordan's elimination, in place.
void invert_regular_part(int size, double* matrix) {
  if (size == 1) return void(*matrix = *matrix > 0 ? 1 / *matrix : 0);
  Eigen::Map<Eigen::MatrixXd> a(matrix, size, size);
  const Eigen::VectorXd diagonal = a.diagonal();
  Eigen::VectorXd column(size);
  for (int k = 0; k < size; ++k) {
    const double pivot = a(k, k), inverse = pivot > kDependent * diagonal[k] ? 1 / pivot : 0;
    column = a.col(k);
    a.noalias() -= (inverse * column) * column.transpose();
    a.row(k) = a.col(k) = inverse * column;
    a(k, k) = -inverse;
  }
  a = -a;
}

}  // namespace opshift::detail
