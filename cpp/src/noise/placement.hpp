// Where a model's parameters lie, and which were measured. Laws and priors know no more of it.
#pragma once

#include <variant>

#include "linalg/matrices.hpp"

namespace opshift::detail {

enum class Role : char {
  kMeasured,
  kUnmeasured,  // it enters the matrix, but its value says nothing of the others
  kAbsent,      // it enters nothing
};

// One parameter per cell in C order, or one per face as a Grid has them.
struct Lattice {
  std::vector<int> extents;  // in cells
  std::vector<double> spacing;
  bool faces;

  // The parameters form one array of cells, or one for each axis's faces.
  struct Array {
    Index first, size;
    std::vector<int> extents;
  };
  std::vector<Array> arrays() const {
    std::vector<Array> found;
    for (size_t axis = 0; axis < (faces ? extents.size() : 1); ++axis) {
      Array array{found.empty() ? 0 : found.back().first + found.back().size, 1, extents};
      array.extents[axis] += faces;
      for (const int extent : array.extents) array.size *= extent;
      found.push_back(std::move(array));
    }
    return found;
  }
};

struct Network {
  SparseMatrix at_node;  // a row of parameters for each node, grounded or not
};

struct Transitions {
  std::vector<std::array<int, 2>> pairs;  // (from, to)
  Lists leaving, entering;                // by state

  // Of each transition; -1 if it is not listed.
  std::vector<int> reverses() const {
    std::vector<int> found(pairs.size()), from(leaving.starts.size(), -1);
    for (size_t state = 0; state + 1 < leaving.starts.size(); ++state) {
      const auto mark = [&](bool set) {
        for (Index k = entering.starts[state]; k < entering.starts[state + 1]; ++k)
          from[pairs[entering.items[k]][0]] = set ? entering.items[k] : -1;
      };
      mark(true);
      for (Index k = leaving.starts[state]; k < leaving.starts[state + 1]; ++k)
        found[leaving.items[k]] = from[pairs[leaving.items[k]][1]];
      mark(false);
    }
    return found;
  }
};

using Places = std::variant<std::monostate, Lattice, Network, Transitions>;

class Placement {
 public:
  virtual ~Placement() = default;
  virtual Places places() const { return {}; }
  bool measured(Index i) const { return roles.empty() || roles[i] == Role::kMeasured; }
  bool enters(Index i) const { return roles.empty() || roles[i] != Role::kAbsent; }

  Index parameter_count = 0;
  std::vector<Role> roles;  // empty if all are measured
};

}  // namespace opshift::detail
