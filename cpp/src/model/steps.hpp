// A chain's transitions, as a directed graph and as counts.
#pragma once

#include "linalg/matrices.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

using Pair = std::array<int, 2>;

// Sorts them, and drops repeats.
void settle(std::vector<Pair>& pairs);

// The sets of states that reach each other. No transition leads to an earlier one.
struct Classes {
  // By the transitions with a positive count; by all if there are no counts.
  Classes(int states, const std::vector<Pair>& transitions, const double* counts);

  std::vector<int> of;       // each state's
  std::vector<char> closed;  // for each class: no transition leaves it
};

// The counts of consecutive blocks of steps, with a column for each of these sorted transitions.
// Overlapping steps count 1 / lag.
DenseMatrix count_blocks(const std::vector<Pair>& transitions, const std::vector<Pair>& steps,
                         int lag);

// The likeliest counts with detailed balance and the same totals.
void make_reversible(const Markov& chain, const std::vector<int>& reverses,
                     std::vector<double>& counts);

}  // namespace opshift::detail
