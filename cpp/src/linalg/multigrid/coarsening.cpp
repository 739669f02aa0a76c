#include "linalg/multigrid/coarsening.hpp"

#include <Eigen/Core>
#include <numeric>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// A link is strong if it has this share of the strongest one at each of its ends.
constexpr double kStrong = 0.1;
constexpr Index kAggregatesInTask = 512;
// A large level is aggregated in parts, side by side. They do not depend on the threads.
constexpr Index kLeastPart = 1 << 17, kMostParts = 16;

// Calls visit(neighbour, weight) for each link of a node. The weight is how hard they resist
// moving apart.
template <class Visit>
void each_link(const Level& level, int node, Level::Row& row, const Visit& visit) {
  level.row(node, row);
  const int width = level.nodes.width, moves = level.nodes.dimension;
  for (int k = 0; k < row.count; ++k) {
    const double* block = row.blocks + k * width * width;
    double weight = std::abs(*block);
    for (int c = 1; c < moves; ++c) weight += std::abs(block[c * width + c]);
    if (row.columns[k] != node && weight > 0) visit(row.columns[k], weight);
  }
}

// Each aggregate grows from the first free node, by the neighbour that is most strongly joined to
// it as a whole, which keeps it compact. One that stays small is added to its strongest neighbour.
// This takes the nodes from `first` to `last` alone, and returns the number of their aggregates.
int aggregate(const Level& level, int size, int first, int last, std::vector<int>& aggregates) {
  Level::Row row;
  std::vector<double> strongest(last - first, 0.0), pull(last - first, 0.0);
  for (int i = first; i < last; ++i) {
    double& most = strongest[i - first];
    each_link(level, i, row, [&](int, double w) { most = std::max(most, w); });
  }
  int* own = aggregates.data() + first;
  std::vector<int> members, candidates;
  int count = 0;
  for (int root = 0; root < last - first; ++root) {
    if (root % 4096 == 0) checkpoint();
    if (own[root] >= 0 || strongest[root] == 0) continue;
    int host = -1;
    double host_weight = 0, inner = 0;
    members.clear(), candidates.assign(1, root);
    while (int(members.size()) < size && !candidates.empty()) {
      const auto best = std::max_element(candidates.begin(), candidates.end(),
                                         [&](int a, int b) { return pull[a] < pull[b]; });
      const int i = *best;
      candidates.erase(best), members.push_back(i), own[i] = count;
      inner = std::max(inner, strongest[i]);
      each_link(level, first + i, row, [&](int neighbour, double w) {
        const int j = neighbour - first;
        if (neighbour < first || neighbour >= last) return;
        if (own[j] < 0 && w >= kStrong * std::max(strongest[i], strongest[j])) {
          if (pull[j] == 0) candidates.push_back(j);
          pull[j] += w;
        } else if (w > host_weight && own[j] >= 0 && own[j] != count) {
          host = own[j], host_weight = w;
        }
      });
    }
    for (const int left : candidates) pull[left] = 0;
    if (3 * int(members.size()) > size || host_weight < kStrong * inner) host = count++;
    for (const int i : members) own[i] = host;
  }
  return count;
}

// The links inside an aggregate cancel from its diagonal entry, which comes first in the row. If
// they are very strong their rounding is left, and could take it below the links that lead out.
void mend_diagonal(double* row, size_t count, double cancelled) {
  const double out = -std::accumulate(row + 1, row + count, 0.0), rounding = 1e-14 * cancelled;
  if (std::abs(row[0] - out) < rounding) row[0] = out + rounding;
}

// Adds a node's row of numbers to its aggregate's, whose `columns` have their values from `first`
// on. Returns the node's own entry.
double add_row(const Level::Row& row, int node, const std::vector<int>& aggregates,
               std::vector<int>& columns, Buffer<double>& values, size_t first) {
  double own = 0;
  for (int k = 0; k < row.count; ++k) {
    own += row.columns[k] == node ? row.blocks[k] : 0;
    const int column = aggregates[row.columns[k]];
    size_t c = 0;
    while (c < columns.size() && columns[c] != column) ++c;
    if (c == columns.size() && column >= 0) columns.push_back(column), values.push_back(0);
    if (column >= 0) values[first + c] += row.blocks[k];
  }
  return own;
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

Coarsening::Coarsening(const Level& fine, int size, int threads)
    : fine_(fine), aggregates_(fine.count, -1) {
  const Index part = part_ = std::max(kLeastPart, fine.count / kMostParts + 1);
  std::vector<int>& firsts = firsts_ = std::vector<int>(kMostParts + 1, 0);
  parallel_ranges(fine.count, part, threads, [&](Index first, Index last) {
    firsts[first / part + 1] = aggregate(fine, size, int(first), int(last), aggregates_);
  });
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  parallel_ranges(fine.count, part, threads, [&](Index i, Index last) {
    for (const int shift = firsts[i / part]; i < last; ++i)
      aggregates_[i] += aggregates_[i] < 0 ? 0 : shift;
  });
  const int found = firsts.back();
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

std::unique_ptr<Level> Coarsening::coarse_level(int threads) {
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
        columns.assign(1, int(a)), rows.blocks.resize(first + kSquare, 0.0);
        double size = 0;  // of the members' own entries
        for (Index m = members_.starts[a]; m < members_.starts[a + 1]; ++m) {
          const int i = members_.items[m];
          fine_.row(i, row);
          if constexpr (kMotions == 1) {  // P is all ones, so the entries just add up
            size += add_row(row, i, aggregates_, columns, rows.blocks, first);
            continue;
          }
          reached.assign(columns.size(), false);
          for (int k = 0; k < row.count; ++k) {
            const int j = row.columns[k];
            if (aggregates_[j] < 0) continue;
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
  members_ = Lists();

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
    parallel_ranges(fine_.count, part_, threads, [&](Index i, Index last) {
      const int* first = &firsts_[i / part_];
      std::fill(coarse + Index(first[0]) * shape.kMotions,
                coarse + Index(first[1]) * shape.kMotions, 0.0);
      for (; i < last; ++i) {
        if (aggregates_[i] < 0) continue;
        shape.add_restricted(offsets_, i, Eigen::Map<const Fine>(fine + i * shape.kWidth),
                             Eigen::Map<Coarse>(coarse + Index(aggregates_[i]) * shape.kMotions));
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
