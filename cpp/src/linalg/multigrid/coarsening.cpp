#include "linalg/multigrid/coarsening.hpp"

#include <Eigen/Core>
#include <numeric>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// A link is strong if it has this share of the strongest one at each of its ends.
constexpr double kStrong = 0.1;
constexpr Index kAggregatesInTask = 512;

// Calls visit(neighbour, weight) for each link of a node. The weight is how hard they resist
// moving apart.
template <class Visit>
void each_link(const Level& level, int node, Level::Row& row, const Visit& visit) {
  level.row(node, row);
  const int width = level.nodes.width, moves = std::max(level.nodes.dimension, 1);
  for (int k = 0; k < row.count; ++k) {
    double weight = 0;
    for (int c = 0; c < moves; ++c) weight += std::abs(row.blocks[(k * width + c) * width + c]);
    if (row.columns[k] != node && weight > 0) visit(row.columns[k], weight);
  }
}

// Each aggregate grows from the first free node, by the neighbour that is most strongly joined to
// it as a whole, which keeps it compact. One that stays small is added to its strongest neighbour.
std::vector<int> aggregate(const Level& level, int size, int& count) {
  Level::Row row;
  std::vector<double> strongest(level.count, 0.0), pull(level.count, 0.0);
  for (int i = 0; i < level.count; ++i)
    each_link(level, i, row, [&](int, double w) { strongest[i] = std::max(strongest[i], w); });
  std::vector<int> aggregates(level.count, -1), members, candidates;
  count = 0;
  for (int root = 0; root < level.count; ++root) {
    if (root % 4096 == 0) checkpoint();
    if (aggregates[root] >= 0 || strongest[root] == 0) continue;
    int host = -1;
    double host_weight = 0, inner = 0;
    members.clear(), candidates = {root};
    while (int(members.size()) < size && !candidates.empty()) {
      const auto best = std::max_element(candidates.begin(), candidates.end(),
                                         [&](int a, int b) { return pull[a] < pull[b]; });
      const int i = *best;
      candidates.erase(best), members.push_back(i), aggregates[i] = count;
      inner = std::max(inner, strongest[i]);
      each_link(level, i, row, [&](int j, double w) {
        if (aggregates[j] < 0 && w >= kStrong * std::max(strongest[i], strongest[j])) {
          if (pull[j] == 0) candidates.push_back(j);
          pull[j] += w;
        } else if (aggregates[j] >= 0 && aggregates[j] != count && w > host_weight) {
          host = aggregates[j], host_weight = w;
        }
      });
    }
    for (const int left : candidates) pull[left] = 0;
    if (3 * int(members.size()) > size || host_weight < kStrong * inner) host = count++;
    for (const int i : members) aggregates[i] = host;
  }
  return aggregates;
}

// The links inside an aggregate cancel from its diagonal entry, which comes first in the row. If
// they are very strong their rounding is left, and could take it below the links that lead out.
void mend_diagonal(double* row, size_t count, double cancelled) {
  const double out = -std::accumulate(row + 1, row + count, 0.0), rounding = 1e-14 * cancelled;
  if (std::abs(row[0] - out) < rounding) row[0] = out + rounding;
}

template <int Rows, int Columns>
using ByRows = Eigen::Matrix<double, Rows, Columns, Columns == 1 ? 0 : Eigen::RowMajor>;

// P for one node of this width, which lies at `offsets[node]` from its aggregate's centre.
template <int Dimension, int Width>
struct Shape {
  static constexpr int kWidth = Width, kMotions = motions(Dimension);
  using Offsets = std::vector<std::array<float, 3>>;

  // Calls visit(entry, rotation, how far that moves the entry).
  template <class Visit>
  static void each_lever(const Offsets& offsets, Index node, const Visit& visit) {
    for (int axis = Dimension == 2 ? 2 : 0; Dimension > 0 && axis < 3; ++axis) {
      const int next = (axis + 1) % 3, last = (axis + 2) % 3,
                rotation = Dimension == 2 ? 2 : 3 + axis;
      visit(next, rotation, -offsets[node][last]), visit(last, rotation, offsets[node][next]);
    }
  }
  // coarse += P^T fine, where both are matrices of as many columns.
  template <class Fine, class Coarse>
  static void add_restricted(const Offsets& offsets, Index node, const Fine& fine,
                             Coarse&& coarse) {
    for (int entry = 0; entry < Width; ++entry) coarse.row(entry) += fine.row(entry);
    each_lever(offsets, node, [&](int entry, int rotation, double lever) {
      coarse.row(rotation) += lever * fine.row(entry);
    });
  }
};

}  // namespace

Coarsening::Coarsening(const Level& fine, int size) : fine_(fine) {
  int found = 0;
  aggregates_ = aggregate(fine, size, found);
  members_ = make_lists(found, [&](const auto& put) {
    for (int i = 0; i < fine.count; ++i) {
      if (aggregates_[i] >= 0) put(aggregates_[i], i);
    }
  });
  const std::vector<Point>& places = fine.nodes.places;
  offsets_.resize(places.size());
  // A member is the centre, so that an offset along which the aggregate is flat is exactly zero.
  for (int a = 0; !places.empty() && a < found; ++a) {
    const Index first = members_.starts[a], last = members_.starts[a + 1];
    centres_.push_back(places[members_.items[(first + last) / 2]]);
    for (Index k = first; k < last; ++k) {
      for (int c = 0; c < 3; ++c)
        offsets_[members_.items[k]][c] = float(places[members_.items[k]][c] - centres_[a][c]);
    }
  }
}

template <class Work>
void Coarsening::with_shape(const Work& work) const {
  const Nodes& nodes = fine_.nodes;
  if (nodes.dimension == 0) return work(Shape<0, 1>());
  if (nodes.dimension == 2) return nodes.width == 2 ? work(Shape<2, 2>()) : work(Shape<2, 3>());
  nodes.width == 3 ? work(Shape<3, 3>()) : work(Shape<3, 6>());
}

std::unique_ptr<Level> Coarsening::coarse_level(int threads) const {
  std::vector<BlockRows> pieces((count() + kAggregatesInTask - 1) / kAggregatesInTask);
  with_shape([&](auto shape) {
    constexpr int kWidth = shape.kWidth, kMotions = shape.kMotions, kSquare = kMotions * kMotions;
    parallel_ranges(count(), kAggregatesInTask, threads, [&](Index a, Index last) {
      BlockRows& rows = pieces[a / kAggregatesInTask];
      Level::Row row;
      std::vector<int> columns;                    // of this aggregate
      std::vector<ByRows<kWidth, kMotions>> sums;  // of A P, for one node and each of those
      std::vector<char> reached;
      for (; a < last; ++a) {
        const size_t first = rows.blocks.size();
        columns = {int(a)};
        double size = 0;  // of the members' own entries
        for (Index m = members_.starts[a]; m < members_.starts[a + 1]; ++m) {
          const int i = members_.items[m];
          fine_.row(i, row);
          reached.assign(columns.size(), false);
          for (int k = 0; k < row.count; ++k) {
            const int j = row.columns[k];
            if (aggregates_[j] < 0) continue;
            if (j == i) size += row.blocks[k * kWidth * kWidth];
            const size_t c =
                std::find(columns.begin(), columns.end(), aggregates_[j]) - columns.begin();
            if (c == columns.size()) columns.push_back(aggregates_[j]), reached.push_back(false);
            if (c >= sums.size()) sums.resize(c + 1);
            if (!std::exchange(reached[c], true)) sums[c].setZero();
            const Eigen::Map<const ByRows<kWidth, kWidth>> block(row.blocks + k * kWidth * kWidth);
            shape.add_restricted(offsets_, j, block.transpose(), sums[c].transpose());
          }
          rows.blocks.resize(first + columns.size() * kSquare, 0.0);
          for (size_t c = 0; c < columns.size(); ++c) {
            if (!reached[c]) continue;
            shape.add_restricted(
                offsets_, i, sums[c],
                Eigen::Map<ByRows<kMotions, kMotions>>(&rows.blocks[first + c * kSquare]));
          }
        }
        if constexpr (kMotions == 1) mend_diagonal(&rows.blocks[first], columns.size(), size);
        rows.columns.insert(rows.columns.end(), columns.begin(), columns.end());
        rows.starts.push_back(Index(rows.columns.size()));
      }
    });
  });

  BlockRows rows;
  size_t blocks = 0, entries = 0;
  for (const BlockRows& piece : pieces)
    blocks += piece.columns.size(), entries += piece.blocks.size();
  rows.columns.reserve(blocks), rows.blocks.reserve(entries);
  for (BlockRows& piece : pieces) {
    for (size_t k = 1; k < piece.starts.size(); ++k)
      rows.starts.push_back(Index(rows.columns.size()) + piece.starts[k]);
    rows.columns.insert(rows.columns.end(), piece.columns.begin(), piece.columns.end());
    rows.blocks.insert(rows.blocks.end(), piece.blocks.begin(), piece.blocks.end());
    piece = {};
  }
  const int dimension = fine_.nodes.dimension;
  return stored_level({motions(dimension), dimension, centres_, {}}, std::move(rows));
}

void Coarsening::restrict(const double* fine, double* coarse, int threads) const {
  with_shape([&](auto shape) {
    using Fine = ByRows<shape.kWidth, 1>;
    using Coarse = ByRows<shape.kMotions, 1>;
    parallel_ranges(count(), kPiece / 4, threads, [&](Index a, Index last) {
      for (; a < last; ++a) {
        Coarse sum = Coarse::Zero();
        for (Index m = members_.starts[a]; m < members_.starts[a + 1]; ++m) {
          const int i = members_.items[m];
          shape.add_restricted(offsets_, i, Eigen::Map<const Fine>(fine + Index(i) * shape.kWidth),
                               sum);
        }
        Eigen::Map<Coarse>(coarse + a * shape.kMotions) = sum;
      }
    });
  });
}

void Coarsening::prolong(const double* coarse, double* fine, int threads) const {
  with_shape([&](auto shape) {
    parallel_ranges(fine_.count, kPiece, threads, [&](Index i, Index last) {
      for (; i < last; ++i) {
        if (aggregates_[i] < 0) continue;
        const double* from = coarse + Index(aggregates_[i]) * shape.kMotions;
        double* to = fine + i * shape.kWidth;
        for (int entry = 0; entry < shape.kWidth; ++entry) to[entry] += from[entry];
        shape.each_lever(offsets_, i, [&](int entry, int rotation, double lever) {
          to[entry] += lever * from[rotation];
        });
      }
    });
  });
}

}  // namespace opshift::detail
