// From a level to a coarser one. Nodes that are strongly joined form an *aggregate*, which moves as
// one: by a constant, or as a rigid body. Nothing is aggregated across a gap or a weak layer.
#pragma once

#include "linalg/multigrid/level.hpp"

namespace opshift::detail {

class Coarsening {
 public:
  // Aggregates get about `size` nodes each.
  Coarsening(const Level& fine, int size, int threads);

  int count() const { return firsts_.back(); }
  // P^T A P, where P turns the aggregates' motions into their nodes'. Call it once.
  std::unique_ptr<Level> coarse_level(int threads);
  void restrict(const double* fine, double* coarse, int threads) const;  // coarse = P^T fine
  void prolong(const double* coarse, double* fine, int threads) const;   // fine += P coarse

 private:
  template <class Work>
  void with_shape(const Work& work) const;

  const Level& fine_;
  std::vector<int> aggregates_;  // of each node; -1 if it has no neighbours
  Index part_;                   // so many nodes are aggregated together
  std::vector<int> firsts_;      // each part's first aggregate, and then their number
  Lists members_;                // until the coarse level is built
  std::vector<Point> centres_;
  std::vector<std::array<float, 3>> offsets_;  // of each node from its aggregate's centre
};

}  // namespace opshift::detail
