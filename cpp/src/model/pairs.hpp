// Resistances between many pairs of nodes, from one solve for each node.
//
// The pairs are the edges of a graph. A unit current along each *branch* of a spanning forest is
// solved for, and a pair's current is the sum of those on its path. With B the branches' currents,
// every resistance is a sum of entries of B^T A^-1 B.
#pragma once

#include "linalg/stack.hpp"
#include "model/samples.hpp"

namespace opshift::detail {

class Pairs {
 public:
  // Between two unknowns, where -1 is the ground. They must be joined.
  void add(int a, int b);
  size_t size() const { return ends_.size(); }

  // Call once, with the system that the samples lie around. Returns its resistances.
  std::vector<double> prepare(const System& centre, int threads);
  std::vector<double> exact(const System& system, int threads) const;
  // Spoils x.
  std::vector<Lanes> sampled(Samples& samples, double tolerance, ConjugateGradients& cg,
                             Block& x) const;

  // Frees the centre's solutions, and gives a copy that has them again.
  void forget() { potentials_ = {}; }
  Pairs recalled(const System& centre, int threads) const;

  // The centre's solution for each branch's current.
  const Stack& potentials() const { return potentials_; }
  // The centre's solution for this current between one pair.
  std::vector<double> solution(size_t pair, double current) const;
  // Of something linear in the solution: the sum of its size over the pairs, in each lane, from its
  // value for each branch. `work` is scratch.
  Lanes total_size(const std::vector<Lanes>& by_branch, std::vector<Lanes>& work) const;
  // The unit currents that enter or leave, over all pairs.
  void add_ends(std::vector<double>& by_unknown) const;

 private:
  // A branch leads from a node to its parent, which comes before it.
  struct Node {
    int slot, parent, depth;
  };
  struct Step {
    int branch;
    double sign;
  };

  // Takes the pairs as branches in this order, where they close no loop. False if nothing changed.
  bool span(const std::vector<size_t>& order);
  std::vector<Step> path(size_t pair) const;
  void add_current(int branch, int lane, Block& b) const;
  Lanes drop(int branch, const Block& x) const;
  // The lower triangle of B^T A^-1 B, by rows. Keeps the solutions if there is a place for them.
  std::vector<double> gram(const System& system, int threads, Stack* solutions) const;
  template <class Number>
  std::vector<Number> resistances(const std::vector<Number>& gram) const;

  std::vector<std::array<int, 2>> slots_, ends_;  // of each pair; the ends are places in `nodes_`
  std::vector<Node> nodes_;
  std::vector<int> branches_;   // each one's node
  std::vector<int> branch_of_;  // by node; -1 at a root
  std::vector<size_t> chosen_;
  Stack potentials_;
};

}  // namespace opshift::detail
