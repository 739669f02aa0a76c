// The pairs that could have been counted, though they were not.
#include <algorithm>
#include <utility>

#include "model/steps.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

// All pairs are listed up to this many, or up to so many for each edge.
constexpr double kFewPairs = 50000, kPairsPerEdge = 20;
constexpr int kFollowed = 16;  // of a node's edges, the strongest

// The likeliest pairs are those with the most weight in the two-step paths between them.
std::vector<Pair> possible_edges(const Graph& graph, Span counts) {
  require(counts.size() == Index(graph.edges.size()), "weights has ", counts.size(), " values for ",
          graph.edges.size(), " edges");
  const int n = graph.nodes;
  Lists at = make_lists(n, [&](const auto& put) {
    for (int e = 0; e < counts.size(); ++e) {
      for (const int end : graph.edges[e]) put(checked_node(end, n, "edges"), e);
    }
  });
  const auto other = [&](int e, int node) { return graph.edges[e][0] + graph.edges[e][1] - node; };
  std::vector<double> strength(n, 0.0), paths(n, 0.0);
  for (int node = 0; node < n; ++node) {
    int *first = at.items.data() + at.starts[node], *last = at.items.data() + at.starts[node + 1];
    std::stable_sort(first, last, [&](int a, int b) { return counts[a] > counts[b]; });
    for (; first < last; ++first) strength[node] += counts[*first];
  }
  const auto for_strongest = [&](int node, const auto& visit) {
    for (Index k = at.starts[node]; k < std::min(at.starts[node + 1], at.starts[node] + kFollowed);
         ++k) {
      if (counts[at.items[k]] > 0) visit(other(at.items[k], node), counts[at.items[k]]);
    }
  };
  const bool all = n * (n - 1.0) / 2 <= std::max(kFewPairs, kPairsPerEdge * double(counts.size()));
  std::vector<Pair> pairs;
  std::vector<int> listed(n, -1), reached;
  for (int node = 0; node < n; ++node) {
    if (node % 256 == 0) checkpoint();
    listed[node] = node, reached.clear();
    for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k)
      listed[other(at.items[k], node)] = node;
    if (all) {
      for (int end = node + 1; end < n; ++end) {
        if (listed[end] != node) pairs.push_back({node, end});
      }
      continue;
    }
    for_strongest(node, [&](int middle, double first) {
      for_strongest(middle, [&](int end, double second) {
        if (listed[end] == node) return;
        if (paths[end] == 0) reached.push_back(end);
        paths[end] += first * second / strength[middle];
      });
    });
    std::stable_sort(reached.begin(), reached.end(),
                     [&](int a, int b) { return paths[a] > paths[b]; });
    for (size_t k = 0; k < reached.size(); ++k) {
      paths[reached[k]] = 0;
      if (Index(k) < 2 * (at.starts[node + 1] - at.starts[node]))
        pairs.push_back({std::min(node, reached[k]), std::max(node, reached[k])});
    }
  }
  if (!all) {  // what no path joins to the busiest node is likeliest to meet that one
    const int hub = int(std::max_element(strength.begin(), strength.end()) - strength.begin());
    for (reached = {hub}, listed[hub] = n; !reached.empty();) {
      const int node = reached.back();
      reached.pop_back();
      for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k) {
        if (const int end = other(at.items[k], node); std::exchange(listed[end], n) != n)
          reached.push_back(end);
      }
    }
    for (int node = 0; node < n; ++node) {
      if (listed[node] != n) pairs.push_back({std::min(node, hub), std::max(node, hub)});
    }
  }
  settle(pairs);
  return pairs;
}

std::vector<double> add_possible(Markov& chain, Span counts, Possible possible) {
  require(counts.size() == Index(chain.transitions.size()), "counts has ", counts.size(),
          " values for ", chain.transitions.size(), " transitions");
  const int states = chain.states;
  std::vector<char> free(std::max(states, 0), true);
  for (const int state : chain.ground)
    free[checked_node(state, states, "ground")] = chain.reversible;
  std::vector<Pair> pairs = chain.transitions, reverses, counted;
  settle(pairs);
  for (const Pair& pair : pairs) {
    if (checked_node(pair[1], states, "transitions");
        free[checked_node(pair[0], states, "transitions")])
      counted.push_back(pair);
  }
  const Classes classes(states, counted, nullptr);
  Index moves = 0;
  for (const auto& [from, to] : counted) {
    const bool within = classes.of[from] == classes.of[to];
    if (from == to || (!within && (chain.reversible || classes.closed[classes.of[to]]))) continue;
    ++moves;
    if (!std::binary_search(counted.begin(), counted.end(), Pair{to, from}))
      reverses.push_back({to, from});
  }
  if (possible == Possible::kAll) {
    require_memory("all possible transitions", 40.0 * states * states, 0);
    for (int from = 0; from < states; ++from) {
      for (int to = 0; free[from] && to < states; ++to) pairs.push_back({from, to});
    }
  } else if (chain.reversible ||
             (possible == Possible::kLikely && 2 * Index(reverses.size()) < moves)) {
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
