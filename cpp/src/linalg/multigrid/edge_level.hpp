// A graph's matrix as multigrid's finest level, in as little memory as can be.
#pragma once

#include <functional>

#include "linalg/multigrid/level.hpp"

namespace opshift::detail {

// An edge of positive weight between two unknowns, or from one to the ground, which is -1.
struct WeightedEdge {
  int high, low;  // high > low
  double weight;
};
// Takes some of a graph's edges. They come in batches, since a call for each would be slow.
using EdgeVisitor = std::function<void(const WeightedEdge* first, const WeightedEdge* last)>;

// `each_edge` lists all edges, and is called twice. No edge joins two unknowns that are more than
// `reach` apart. `decay` is empty, or has an entry for each unknown. So has `loose`, which numbers
// the parts that reach no ground, in the order of their first unknowns, and is -1 elsewhere. Such a
// part is left out if it is one unknown, and otherwise its first is tied to the ground.
std::unique_ptr<Level> edge_level(int size,
                                  const std::function<void(const EdgeVisitor&)>& each_edge,
                                  Span decay, const std::vector<int>& loose, int reach);

}  // namespace opshift::detail
