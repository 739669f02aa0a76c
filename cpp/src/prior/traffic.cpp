#include "prior/traffic.hpp"

#include <cmath>

#include "runtime/parallel.hpp"

namespace opshift::detail {

std::vector<double> traffic_features(const Incidence& incidence, Span counts) {
  const SparseMatrix &at_node = incidence.at_node, &ends = incidence.of_parameter;
  // Calls visit(edge, its other end) for a node's edges.
  const auto for_each_edge = [&](int node, const auto& visit) {
    for (Index k = at_node.starts[node]; k < at_node.starts[node + 1]; ++k) {
      const int edge = at_node.indices[k];
      const int* pair = &ends.indices[ends.starts[edge]];
      if (length(ends, edge) == 2) visit(edge, pair[0] + pair[1] - node);
    }
  };
  std::vector<double> strength(at_node.rows, 0.0), share(at_node.rows, 0.0);
  for (int node = 0; node < at_node.rows; ++node)
    for_each_edge(node, [&](int edge, int) { strength[node] += counts[edge]; });

  std::vector<double> features(counts.size() * kTrafficFeatures, 0.0);
  for (int node = 0; node < at_node.rows; ++node) {
    if (node % 256 == 0) checkpoint();
    for_each_edge(node, [&](int edge, int other) {
      if (counts[edge] > 0) share[other] += counts[edge] / strength[other];
    });
    for_each_edge(node, [&](int edge, int other) {
      // Each edge once, by a walk over its end of lower degree.
      if (std::pair(length(at_node, other), other) > std::pair(length(at_node, node), node)) return;
      double paths = 0;
      for_each_edge(other, [&](int step, int middle) { paths += counts[step] * share[middle]; });
      double* out = &features[Index(edge) * kTrafficFeatures];
      out[0] = std::log(std::min(strength[node], strength[other]) - counts[edge] + 0.5);
      out[1] = std::log(std::max(strength[node], strength[other]) - counts[edge] + 0.5);
      out[2] = std::log(paths + 0.01);
      out[3] = std::log(paths + 1);
    });
    for_each_edge(node, [&](int, int other) { share[other] = 0; });
  }
  return features;
}

std::vector<double> transition_features(const ChainStructure& s, Span counts) {
  std::vector<double> columns(s.chain.states, 0.0), back = columns;
  const std::vector<double> totals = s.totals(counts);
  for (Index e = 0; e < counts.size(); ++e) columns[s.chain.transitions[e][1]] += counts[e];
  const auto ways = [](const Lists& lists, int state) {
    return double(lists.starts[state + 1] - lists.starts[state]);
  };

  std::vector<double> features(counts.size() * kTransitionFeatures);
  for (int from = 0; from < s.chain.states; ++from) {
    const auto mark_reverse = [&](double share) {
      for (Index k = s.entering.starts[from]; k < s.entering.starts[from + 1]; ++k)
        back[s.chain.transitions[s.entering.items[k]][0]] = share * counts[s.entering.items[k]];
    };
    mark_reverse(1);
    for (Index k = s.leaving.starts[from]; k < s.leaving.starts[from + 1]; ++k) {
      const int e = s.leaving.items[k], to = s.chain.transitions[e][1];
      double* out = &features[Index(e) * kTransitionFeatures];
      for (const double value : {totals[from], totals[to], std::max(columns[to] - counts[e], 0.0),
                                 to == from ? 0 : back[to], to == from ? 0 : back[to] + 4,
                                 ways(s.leaving, from), ways(s.entering, to)})
        *out++ = std::log(value + 0.5);
      *out = to == from ? 4 : 0;  // a large unit, so that its coefficient may be small
    }
    mark_reverse(0);
  }
  return features;
}

}  // namespace opshift::detail
