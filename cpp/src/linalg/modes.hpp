// The lowest modes of A v = lambda M v, by block iteration with a preconditioner for A.
#pragma once

#include <functional>

#include "linalg/solver.hpp"

namespace opshift::detail {

// One matrix A, or one in each of the first lanes. They share everything else.
struct Pencil {
  const Product& stiffness;
  int lanes;  // 0 if every lane holds the same matrix
  const Solver& preconditioner;
  const SparseMatrix& mass;
  const std::vector<int>& moving;       // the unknowns that a mode may move
  std::function<void(Block&)> deflate;  // takes out the null space of A, orthogonally in M
};

// The wanted modes, and then some *guards*, which are less accurate. They speed up the wanted ones,
// and take in the rest of a cluster of close values.
struct Modes {
  std::vector<double> values;                // ascending
  std::vector<std::vector<double>> vectors;  // with v^T A v = 1
};

// The relative error that is allowed in one of the wanted values, if it is near this.
using Allowance = std::function<double(int mode, double value)>;

// The modes of each matrix, starting from those of a nearby one if `near` has any. There are fewer
// than `count` only if the matrix has no more.
std::vector<Modes> lowest_modes(const Pencil& pencil, int count, const Modes& near,
                                const Allowance& allowed, bool with_vectors);

}  // namespace opshift::detail
