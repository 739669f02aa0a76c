// A solid's matrix for multigrid. It holds only the bearing cells' moduli and nodes, and applies
// the one brick to eight cells at a time.
#include "model/solid.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kDegree = 2;  // of the smoother
constexpr Index kCellsInRun = 2048;

template <int Dimension>
class SolidLevel final : public Level {
  static constexpr int kCorners = 1 << Dimension, kWidth = kCorners * Dimension;
  static constexpr int kAround = Dimension == 2 ? 9 : 27, kSquare = Dimension * Dimension;

 public:
  SolidLevel(const SolidStructure& solid, Span bearing) : brick_(solid.brick) {
    nodes.width = nodes.dimension = Dimension;
    std::vector<int> numbers(solid.size / Dimension, -1);
    const auto corner = [&](int first, int c) {
      return solid.unknown(first, c * Dimension) / Dimension;
    };
    solid.each_cell(bearing, [&](Index, int first) {
      for (int c = 0; c < kCorners; ++c) numbers[corner(first, c)] = 0;
    });
    for (int node = 0; node < int(numbers.size()); ++node) {
      if (numbers[node] < 0) continue;
      numbers[node] = count++;
      nodes.places.push_back(solid.place(node));
      for (int i = node * Dimension; i < (node + 1) * Dimension; ++i) {
        if (solid.held(i)) held_.push_back(Index(nodes.unknowns.size()));
        nodes.unknowns.push_back(solid.held(i) ? -1 : i);
      }
    }

    around_.assign(Index(count) * kCorners, -1);
    scales_.assign(entries(), 0.0);
    int layer = 0;
    solid.each_cell(bearing, [&](Index cell, int first) {
      const Index own = Index(moduli_.size());
      const bool new_layer =
          std::exchange(layer, first / solid.strides[0]) != first / solid.strides[0];
      if (new_layer && own >= runs_.back() + kCellsInRun) runs_.push_back(own);
      moduli_.push_back(bearing[cell]);
      for (int c = 0; c < kCorners; ++c) {
        const Index node = numbers[corner(first, c)];
        corners_.push_back(int(node)), around_[node * kCorners + c] = int(own);
        for (int a = 0; a < Dimension; ++a)
          scales_[node * Dimension + a] += bearing[cell] * brick_.stiffness(a, a);
      }
    });
    runs_.push_back(Index(moduli_.size()));
    for (double& value : scales_) value = 1 / (brick_.largest_eigenvalue * value);
    for (const Index entry : held_) scales_[entry] = 0;

    for (int from = 0; from < kCorners; ++from) {
      for (int to = 0; to < kCorners; ++to) {
        for (int a = 0; a < Dimension; ++a)
          direction_[from][to] = 3 * direction_[from][to] + 1 + (to >> a & 1) - (from >> a & 1);
        for (int k = 0; k < kSquare; ++k) {
          blocks_[from][to][k] =
              brick_.stiffness(from * Dimension + k / Dimension, to * Dimension + k % Dimension);
        }
      }
    }
  }

  void row(int node, Row& found) const override {
    found.own_columns.assign(kAround, -1), found.own_blocks.assign(kAround * kSquare, 0.0);
    int* columns = found.own_columns.data();
    double* blocks = found.own_blocks.data();
    for (int from = 0; from < kCorners; ++from) {
      const Index cell = around_[Index(node) * kCorners + from];
      for (int to = 0; cell >= 0 && to < kCorners; ++to) {
        const int way = direction_[from][to];
        const double modulus = moduli_[cell];
        columns[way] = corners_[cell * kCorners + to];
        for (int k = 0; k < kSquare; ++k)
          blocks[way * kSquare + k] += modulus * blocks_[from][to][k];
      }
    }
    found.count = 0, found.columns = columns, found.blocks = blocks;
    const double* own = &scales_[Index(node) * Dimension];
    for (int way = 0; way < kAround; ++way) {
      if (columns[way] < 0) continue;
      const double* other = &scales_[Index(columns[way]) * Dimension];
      for (int k = 0; k < kSquare; ++k) {
        const bool free = own[k / Dimension] * other[k % Dimension] != 0;
        blocks[found.count * kSquare + k] = free ? blocks[way * kSquare + k] : 0;
      }
      columns[found.count++] = columns[way];
    }
  }

  // x must be zero where it is held.
  void multiply(const double* x, double* y, int threads) const override {
    each_entry(threads, [&](Index i) { y[i] = 0; });
    add_product(1, x, y, threads);
  }

  void smooth_before(const double* b, double* x, double* residual, double* step,
                     int threads) const override {
    each_entry(threads,
               [&](Index i) { x[i] = step[i] = 4.0 / 3 * scales_[i] * (residual[i] = b[i]); });
    go_on(x, residual, step, threads);
    add_product(-1, step, residual, threads);
  }

  void smooth_after(const double* b, double* x, double* residual, double* step,
                    int threads) const override {
    for (const Index entry : held_) x[entry] = 0;
    each_entry(threads, [&](Index i) { residual[i] = b[i]; });
    add_product(-1, x, residual, threads);
    each_entry(threads, [&](Index i) { x[i] += step[i] = 4.0 / 3 * scales_[i] * residual[i]; });
    go_on(x, residual, step, threads);
  }

  double bytes() const override {
    return (8.0 + 4 * kCorners) * double(moduli_.size()) +
           (24.0 + 4 * kCorners + 12 * Dimension) * count;
  }

 private:
  template <class Visit>
  void each_entry(int threads, const Visit& visit) const {
    parallel_ranges(entries(), 4 * kPiece, threads, [&](Index i, Index last) {
      for (; i < last; ++i) visit(i);
    });
  }

  // Chebyshev's iteration of the fourth kind (Lottes, 2023), which needs only an upper bound on the
  // eigenvalues. x includes the last step, and the residual does not.
  void go_on(double* x, double* residual, double* step, int threads) const {
    for (int k = 1; k < kDegree; ++k) {
      add_product(-1, step, residual, threads);
      const double keep = (2.0 * k - 1) / (2 * k + 3), add = (8.0 * k + 4) / (2 * k + 3);
      each_entry(threads, [&](Index i) {
        x[i] += step[i] = keep * step[i] + add * scales_[i] * residual[i];
      });
    }
  }

  // Runs are whole layers of cells, so those of one parity share no node.
  void add_product(double sign, const double* x, double* y, int threads) const {
    for (const Index odd : {0, 1}) {
      parallel_for((Index(runs_.size()) - odd) / 2, threads, [&](Index pair, int) {
        const Index last = runs_[2 * pair + odd + 1];
        for (Index cell = runs_[2 * pair + odd]; cell < last; cell += kLanes)
          add_cells(cell, int(std::min<Index>(kLanes, last - cell)), sign, x, y);
      });
    }
    for (const Index entry : held_) y[entry] = 0;
  }

  void add_cells(Index first, int cells, double sign, const double* x, double* y) const {
    alignas(64) double own[kWidth][kLanes], forces[kWidth][kLanes];
    const int* corners = &corners_[first * kCorners];
    for (int lane = 0; lane < kLanes; ++lane) {
      for (int c = 0; c < kCorners; ++c) {
        const double* from =
            x + Index(corners[(lane < cells ? lane : 0) * kCorners + c]) * Dimension;
        for (int a = 0; a < Dimension; ++a) own[c * Dimension + a][lane] = from[a];
      }
    }
    kernels_.dense_product(kWidth, kWidth, brick_.stiffness.data(), own[0], forces[0]);
    for (int lane = 0; lane < cells; ++lane) {
      const double weight = sign * moduli_[first + lane];
      for (int c = 0; c < kCorners; ++c) {
        double* to = y + Index(corners[lane * kCorners + c]) * Dimension;
        for (int a = 0; a < Dimension; ++a) to[a] += weight * forces[c * Dimension + a][lane];
      }
    }
  }

  const Brick& brick_;
  const Kernels& kernels_ = kernels();
  Buffer<double> moduli_;          // of the bearing cells
  Buffer<int> corners_;            // their nodes
  Buffer<int> around_;             // for each node and corner, the cell that has it there, or -1
  std::vector<Index> runs_ = {0};  // where each run of cells begins, and then their number
  std::vector<Index> held_;
  Buffer<double> scales_;  // 1 over the diagonal and the largest eigenvalue; 0 where it is held
  int direction_[kCorners][kCorners] = {};  // from one corner to another, among a node's neighbours
  double blocks_[kCorners][kCorners][kSquare];
};

}  // namespace

std::unique_ptr<Level> solid_level(const SolidStructure& solid, Span bearing) {
  if (solid.dimension == 2) return std::make_unique<SolidLevel<2>>(solid, bearing);
  return std::make_unique<SolidLevel<3>>(solid, bearing);
}

}  // namespace opshift::detail
