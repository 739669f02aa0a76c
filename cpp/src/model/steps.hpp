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

// The pairs of states that lie `lag` frames apart, with no gap (a negative state) between them.
std::vector<Pair> steps_of(const std::vector<std::vector<int>>& trajectories, int lag);

// Overlapping steps count 1 / lag each.
struct Tally {
  std::vector<double> counts;  // of each transition
  DenseMatrix blocks;          // the same, with a row for each block of consecutive steps
};

// Adds the steps, and what else is possible, to the chain's transitions, and counts them.
Tally tally_steps(Markov& chain, const std::vector<Pair>& steps, int lag, Possible possible);

// How many of the state's row and column hold the sums of the other rows or columns, as a table's
// totals do. It is 0 if either holds anything else but zeros.
int summed_axes(const std::vector<Pair>& transitions, Span counts, int states, int state);

// The likeliest counts with detailed balance and the same totals.
void make_reversible(const Markov& chain, const std::vector<int>& reverses,
                     std::vector<double>& counts);

}  // namespace opshift::detail
