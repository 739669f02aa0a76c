// The pairs that could have been counted, though they were not.
#include <algorithm>

#include "opshift/model.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

constexpr Index kFewestDenseStates = 10;

std::vector<double> add_possible(Markov& chain, Span counts) {
  require(counts.size() == Index(chain.transitions.size()), "counts has ", counts.size(),
          " values for ", chain.transitions.size(), " transitions");
  using Pair = std::array<int, 2>;
  const int states = chain.states;
  std::vector<char> free(std::max(states, 0), true);
  for (const int state : chain.ground) free[checked_node(state, states, "ground")] = false;
  const auto settle = [](std::vector<Pair>& pairs) {
    std::sort(pairs.begin(), pairs.end());
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  };
  std::vector<Pair> pairs = chain.transitions, reverses;
  settle(pairs);
  Index seen = 0, stays = 0, moves = 0;
  for (const auto& [from, to] : pairs) {
    const bool ends = !free[checked_node(to, states, "transitions")];
    if (!free[checked_node(from, states, "transitions")]) continue;
    ++seen, stays += from == to;
    if (from == to || ends) continue;
    ++moves;
    if (!std::binary_search(pairs.begin(), pairs.end(), Pair{to, from}))
      reverses.push_back({to, from});
  }
  if (states >= kFewestDenseStates && 2 * seen > states * std::count(free.begin(), free.end(), 1)) {
    for (int from = 0; from < states; ++from) {
      for (int to = 0; free[from] && to < states; ++to) {
        if (from != to || stays > 0) pairs.push_back({from, to});
      }
    }
  } else if (2 * Index(reverses.size()) < moves) {
    pairs.insert(pairs.end(), reverses.begin(), reverses.end());
  }
  settle(pairs);
  std::vector<double> sums(pairs.size(), 0.0);
  for (Index e = 0; e < counts.size(); ++e)
    sums[std::lower_bound(pairs.begin(), pairs.end(), chain.transitions[e]) - pairs.begin()] +=
        counts[e];
  chain.transitions = std::move(pairs);
  return sums;
}

}  // namespace opshift
