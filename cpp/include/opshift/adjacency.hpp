// Graphs from assembled symmetric matrices. Differences of round-off between an entry and its
// mirror image are averaged away. The edges are those above the diagonal, row by row.
#pragma once

#include <vector>

#include "opshift/model.hpp"

namespace opshift {

struct WeightedGraph {
  Graph graph;
  std::vector<double> weights;
};

// The diagonal holds self loops, which do not count.
WeightedGraph from_adjacency(const SparseMatrix& adjacency);

// From a matrix with no positive entry off its diagonal. The row sums become the graph's decay, one
// for each node; if you then ground nodes, erase theirs.
//
// A sum that is only round-off, or the rounding of the decimals that the matrix was saved to,
// becomes 0, so that it does not pass for a ground. With `floating` the sums are expected to
// vanish, so coarser rounding is recognised too.
WeightedGraph from_laplacian(const SparseMatrix& matrix, bool floating = false,
                             bool single_precision = false);

}  // namespace opshift
