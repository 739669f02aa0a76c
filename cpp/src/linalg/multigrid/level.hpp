// A symmetric matrix as multigrid sees it: a small dense block for each pair of joined nodes.
#pragma once

#include <array>
#include <memory>

#include "linalg/matrices.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {

using Point = std::array<double, 3>;

// Which unknowns belong together, and where they lie.
struct Nodes {
  // Entries of each node. One is a potential. Two or three are displacements along the axes, and on
  // coarse levels rotations follow them.
  int width = 0;
  int dimension = 0;          // of the displacements; 0 for a potential
  std::vector<Point> places;  // empty for a potential
  // Of each node's entries: its unknown, or -1 if it is held. Its row and column are then zero.
  std::vector<int> unknowns;
};

// The motions that cost no energy, and so the width of a coarse node: a constant, or the rigid
// ones.
constexpr int motions(int dimension) { return dimension ? dimension * (dimension + 1) / 2 : 1; }

// Vectors are taken in pieces of this many entries, so that sums do not depend on the threads.
inline constexpr Index kPiece = 8192;

// A sweep takes the nodes in *runs* of consecutive numbers: the even runs side by side, and then
// the odd ones. Runs are so long that only consecutive ones are joined.
struct Runs {
  int shift = 0;
  Index length() const { return Index(1) << shift; }
  bool earlier(int a, int b) const {
    return std::pair(a >> shift & 1, a) < std::pair(b >> shift & 1, b);
  }

  template <class Visit>
  void sweep(int count, bool backwards, int threads, const Visit& visit) const {
    const Index runs = (count + length() - 1) / length();
    for (const int odd : {backwards, !backwards}) {
      parallel_for((runs + 1 - odd) / 2, threads, [&](Index pair, int) {
        const int first = int((2 * pair + odd) * length()),
                  last = int(std::min<Index>(count, first + length()));
        for (int i = first; !backwards && i < last; ++i) visit(i);
        for (int i = last - 1; backwards && i >= first; --i) visit(i);
      });
    }
  }
};

class Level {
 public:
  // One node's blocks, its own included. Each is width x width, by rows.
  struct Row {
    int count = 0;
    const int* columns = nullptr;
    const double* blocks = nullptr;
    // Room for a level that does not store them.
    std::vector<int> own_columns;
    std::vector<double> own_blocks;
  };

  virtual ~Level() = default;
  virtual void row(int node, Row& found) const = 0;
  virtual void forget_rows() {}  // frees what only `row` needs, once the next level is built
  virtual void multiply(const double* x, double* y, int threads) const = 0;
  // A *smoother* removes the error that varies from node to node. This one starts from x = 0, and
  // leaves b - A x in `residual`. `work` is a spare vector.
  virtual void smooth_before(const double* b, double* x, double* residual, double* work,
                             int threads) const = 0;
  // Its mirror image, which improves x. `residual` is spare too.
  virtual void smooth_after(const double* b, double* x, double* residual, double* work,
                            int threads) const = 0;
  virtual double bytes() const = 0;

  Index entries() const { return Index(count) * nodes.width; }

  int count = 0;  // of the nodes
  Nodes nodes;    // only the finest level has `unknowns`
};

// The rows of a level, one after another.
struct BlockRows {
  Buffer<Index> starts = {0};
  Buffer<int> columns;
  Buffer<double> blocks;
};

// It keeps its blocks, and smooths by Gauss and Seidel's sweeps.
std::unique_ptr<Level> stored_level(Nodes nodes, BlockRows rows);
// The same from a matrix over the unknowns. The nodes are renumbered so that neighbours lie near.
std::unique_ptr<Level> stored_level(const Nodes& nodes, const SparseMatrix& matrix);

// Replaces a positive semidefinite matrix by an inverse that leaves out each unknown which depends
// on earlier ones. The rotation of a row of nodes about that row is such an unknown.
void invert_regular_part(int size, double* matrix);

}  // namespace opshift::detail
