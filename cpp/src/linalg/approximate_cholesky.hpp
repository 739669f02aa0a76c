// A sparse approximate factor of a graph's matrix, to precondition conjugate gradients.
//
// Eliminating a node joins all its neighbours. Here a random tree on them, with the same mean,
// stands for that clique (Kyng and Sachdeva, 2016; Gao, Kyng and Spielman, 2023), so no edge is
// ever added. All weights stay positive, at any contrast.
//
// If few edges join them, the unknowns are cut into *parts* of consecutive numbers. Most of a part
// is eliminated, and solved for, on its own; the rest comes last. The cut ignores the threads.
#pragma once

#include "linalg/shrinking_graph.hpp"
#include "linalg/solver.hpp"

namespace opshift::detail {

class ApproximateCholesky final : public Solver {
 public:
  // An entry's error, relative to the largest entry, may be this many times the energy error.
  static constexpr double kEntrySlack = 100;

  // `values` must have row sums. The random numbers are fixed, so the factor is too.
  ApproximateCholesky(const Pattern& pattern, MatrixValues values, int threads);

  // The most that making and keeping one usually takes.
  static double predicted_bytes(const Pattern& pattern) {
    return 120.0 * double(pattern.entries()) + 130.0 * pattern.size;
  }
  double bytes() const;

  bool exact() const override { return false; }
  Lanes begin(const Block& b, Block& work) const override;
  void finish(Block& work, const Lanes* keep, Block& x) const override;
  void whiten(Block& entries, Block& x) const override;
  bool solve_vector(double* x, double accuracy) const override;

 private:
  // A part's edges and columns; or for the last, those that are left.
  struct alignas(128) Piece {
    Buffer<Edge> edges;
    int first = 0;  // its first column
    Buffer<int> nodes, heights, rows;
    Buffer<double> pivots, values;

    void eliminate(ShrinkingGraph::Eliminator& graph, Buffer<int>& alive, size_t spared,
                   Buffer<double>& sums, Buffer<int>& touched);
    void group_by_height(size_t column, size_t entry);  // from these on
    Columns view() const {
      return {first,       int(nodes.size()),           nodes.data(),  heights.data(),
              rows.data(), std::int64_t(values.size()), values.data(), pivots.data()};
    }
    // The two halves of z = M^-1 r, in the factor's order. The first returns its part of r^T z.
    double forward(double* z) const;
    void backward(double* z) const;
  };

  int parts() const { return int(pieces_.size()) - 1; }
  int start_of(int part) const { return int(Index(size_) * part / parts()); }
  // The sum of body(part), in their order.
  template <class Body>
  double over_parts(const Body& body) const;
  // z = M^-1 r, but for the parts' `backward`. Returns r^T z.
  double precondition(const Buffer<double>& r, Buffer<double>& z) const;
  // x = A^-1 x by conjugate gradients, which trust their running residual.
  void iterate(double* x, double accuracy) const;
  // The largest pivot over the smallest.
  double contrast() const;
  // y = A x. Returns x^T y.
  double multiply(const Buffer<double>& x, Buffer<double>& y) const;

  int size_, threads_;
  Buffer<double> row_sums_;
  std::vector<Piece> pieces_;
};

}  // namespace opshift::detail
