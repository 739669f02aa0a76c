#include "model/steps.hpp"

#include <utility>

#include "noise/fit.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

// A block must outlast the steps' memory, and there must be enough blocks to see them scatter.
constexpr Index kShortestBlock = 30, kMostBlocks = 24;

void detail::settle(std::vector<Pair>& pairs) {
  std::sort(pairs.begin(), pairs.end());
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
}

// Kosaraju's two searches.
Classes::Classes(int states, const std::vector<Pair>& transitions, const double* counts)
    : of(states, -1) {
  const auto neighbours = [&](int end) {
    return make_lists(states, [&](const auto& put) {
      for (size_t e = 0; e < transitions.size(); ++e) {
        if (!counts || counts[e] > 0) put(transitions[e][end], transitions[e][1 - end]);
      }
    });
  };
  const Lists forward = neighbours(0), backward = neighbours(1);
  std::vector<Index> next(states, -1);
  std::vector<int> finished, path;
  for (int root = 0; root < states; ++root) {
    if (next[root] < 0) path = {root}, next[root] = forward.starts[root];
    while (!path.empty()) {
      const int state = path.back();
      if (next[state] == forward.starts[state + 1]) {
        finished.push_back(state), path.pop_back();
      } else if (const int to = forward.items[next[state]++]; next[to] < 0) {
        path.push_back(to), next[to] = forward.starts[to];
      }
    }
  }
  for (auto root = finished.rbegin(); root != finished.rend(); ++root) {
    if (of[*root] < 0) of[*root] = int(closed.size()), closed.push_back(true), path = {*root};
    while (!path.empty()) {
      const int state = path.back();
      path.pop_back();
      for (Index k = backward.starts[state]; k < backward.starts[state + 1]; ++k) {
        const int from = backward.items[k];
        if (of[from] < 0) of[from] = of[state], path.push_back(from);
        if (of[from] != of[state]) closed[of[from]] = false;
      }
    }
  }
}

std::vector<int> largest_set(const Markov& chain, Span counts) {
  require(chain.states > 0 && counts.size() == Index(chain.transitions.size()), "counts has ",
          counts.size(), " values for ", chain.transitions.size(), " transitions of ", chain.states,
          " states");
  for (const Pair& pair : chain.transitions) {
    for (const int state : pair) checked_node(state, chain.states, "transitions");
  }
  const Classes classes(chain.states, chain.transitions, counts.data());
  std::vector<std::pair<int, double>> sizes(classes.closed.size());
  for (const int set : classes.of) ++sizes[set].first;
  for (Index e = 0; e < counts.size(); ++e)
    sizes[classes.of[chain.transitions[e][0]]].second += counts[e];
  std::vector<Pair> links;  // between the sets, in their order
  for (Index e = 0; e < counts.size(); ++e) {
    const auto [from, to] = chain.transitions[e];
    if (counts[e] > 0) links.push_back({classes.of[from], classes.of[to]});
  }
  settle(links);
  std::vector<char> leads(sizes.size(), false), held(chain.states, false), wanted = leads;
  for (const int state : chain.ground)
    held[checked_node(state, chain.states, "ground")] = true, leads[classes.of[state]] = true;
  for (auto link = links.rbegin(); link != links.rend(); ++link)
    leads[(*link)[0]] |= leads[(*link)[1]];
  for (const int state : chain.ground) --sizes[classes.of[state]].first;
  // A state that is never returned to, and has no way to the ground, would keep none of its steps.
  std::vector<char> keeps_steps = leads;
  for (const auto& [from, to] : links) keeps_steps[from] |= from == to;
  const bool must_lead = chain.discount == 1 && !chain.ground.empty();
  for (size_t set = 0; set < sizes.size(); ++set) {
    if (!(must_lead ? leads : keeps_steps)[set]) sizes[set] = {-1, 0};
  }
  const auto steps_on = [&](const Pair& link) {
    return sizes[link[0]].first > 0 && (link[0] == link[1] || leads[link[1]]);
  };
  require(std::any_of(links.begin(), links.end(), steps_on), mention::Code{"no_connected_set"},
          "the chain has no connected set: no counted steps lead ",
          must_lead ? "to the ground" : "back to an earlier state", ". Count more steps, or ",
          mention::Remedy{"ground", "ground the states where walks end"});
  wanted[std::max_element(sizes.begin(), sizes.end()) - sizes.begin()] = true;
  for (const auto& [from, to] : links) wanted[to] |= wanted[from] && leads[to];
  std::vector<int> kept;
  for (int state = 0; state < chain.states; ++state) {
    if (held[state] || wanted[classes.of[state]]) kept.push_back(state);
  }
  return kept;
}

static DenseMatrix count_blocks(const std::vector<Pair>& transitions,
                                const std::vector<Pair>& steps, int lag) {
  const Index count = Index(steps.size());
  DenseMatrix blocks{int(std::clamp<Index>(count / lag / kShortestBlock, 1, kMostBlocks)),
                     int(transitions.size()),
                     {}};
  blocks.values.assign(transitions.size() * blocks.rows, 0.0);
  for (Index k = 0; k < count; ++k) {
    const Index column =
        std::lower_bound(transitions.begin(), transitions.end(), steps[k]) - transitions.begin();
    ++blocks.values[k * blocks.rows / count * blocks.columns + column];
  }
  for (double& value : blocks.values) value /= lag;
  return blocks;
}

std::vector<Pair> detail::steps_of(const std::vector<std::vector<int>>& trajectories, int lag) {
  require(lag > 0, mention::Argument{"lag"}, " is ", lag, "; it must be positive");
  std::vector<Pair> steps;
  for (const std::vector<int>& states : trajectories) {
    for (size_t k = 0, first = 0; k < states.size(); ++k) {
      if (states[k] < 0) first = k + 1;
      if (k >= first + lag) steps.push_back({states[k - lag], states[k]});
    }
  }
  require(!steps.empty(), mention::Argument{"trajectories"}, " holds no step: with ",
          mention::Remedy{"lag", "lag"}, " ", lag, ", one must have more than ", lag,
          " states in a row");
  return steps;
}

Tally detail::tally_steps(Markov& chain, const std::vector<Pair>& steps, int lag,
                          Possible possible) {
  std::vector<double> counts(chain.transitions.size(), 0.0);
  chain.transitions.insert(chain.transitions.end(), steps.begin(), steps.end());
  counts.resize(chain.transitions.size(), 1.0 / lag);
  counts = add_possible(chain, counts, possible);
  return {std::move(counts), count_blocks(chain.transitions, steps, lag)};
}

noise::Measured count_steps(Markov& chain, const std::vector<std::vector<int>>& trajectories,
                            int lag, Possible possible) {
  const std::vector<Pair> steps = steps_of(trajectories, lag);
  chain.transitions.clear();
  Tally tally = tally_steps(chain, steps, lag, possible);
  return {std::move(tally.counts), {}, learn_from_blocks(tally.blocks)};
}

}  // namespace opshift
