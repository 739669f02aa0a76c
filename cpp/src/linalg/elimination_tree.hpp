// The elimination tree of an ordered pattern and the size of each column of its factor.
#pragma once

#include <vector>

#include "linalg/matrices.hpp"

namespace opshift::detail {

// Calls put(earlier column, later column, index of the entry), with columns as `position` has them.
template <class Put>
void for_each_entry(const Pattern& pattern, const Buffer<int>& position, const Put& put) {
  for (Index e = 0; e < pattern.entries(); ++e) {
    if (pattern.ends[2 * e + 1] < 0) continue;
    const int i = position[pattern.ends[2 * e]], j = position[pattern.ends[2 * e + 1]];
    put(i < j ? i : j, i < j ? j : i, int(e));
  }
}

Buffer<int> invert(const std::vector<int>& permutation);

// Columns are numbered in a postorder of the tree, which leaves the fill as it was.
struct EliminationTree {
  EliminationTree(const Pattern& pattern, const std::vector<int>& order);

  std::vector<int> unknown;  // of each column
  Buffer<int> parent;        // -1 at a root
  Buffer<int> below;         // the factor's entries under the diagonal
  double flops = 0;
};

}  // namespace opshift::detail
