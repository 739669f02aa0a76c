#include "model/currents.hpp"

#include <cmath>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// Calls visit(the boundary's row, a grounded node that it touches, that entry).
template <class Visit>
void for_each_contact(const Boundary& boundary, const Visit& visit) {
  const SparseMatrix& outer = boundary.outer;
  for (int r = 0; r < outer.rows; ++r) {
    for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k) {
      if (outer.indices[k] < boundary.grounded_nodes()) visit(r, outer.indices[k], outer.values[k]);
    }
  }
}

// Adds the edges' currents to the nodes' others, and takes half.
Currents finish(const Structure& structure, Span edges, double unit, Currents found) {
  for (Index k = 0; k < 2 * edges.size(); ++k) {
    if (const int end = structure.edges()->ends[k]; end >= 0)
      found.unknowns[end] += std::abs(edges[k / 2]);
  }
  for_each_contact(structure.boundary, [&](int r, int node, double) {
    found.ground[node] += std::abs(edges[structure.boundary.rows[r]]);
  });
  for (auto* values : {&found.unknowns, &found.ground}) {
    for (double& value : *values) value *= unit / 2;
  }
  return found;
}

// The pairs' total size of `count` things, where value(thing, branch) is linear in the solution.
template <class Value>
std::vector<double> totals(const Pairs& pairs, Index count, int threads, const Value& value) {
  std::vector<double> found(count);
  parallel_ranges(count, 1024, threads, [&](Index first, Index last) {
    std::vector<Lanes> by_branch(pairs.potentials().count()), work;
    for (; first < last; first += kLanes) {
      const int lanes = int(std::min<Index>(kLanes, last - first));
      for (int lane = 0; lane < lanes; ++lane) {
        for (size_t k = 0; k < by_branch.size(); ++k)
          by_branch[k][lane] = value(first + lane, int(k));
      }
      std::copy_n(pairs.total_size(by_branch, work).begin(), lanes, &found[first]);
    }
  });
  return found;
}

}  // namespace

Currents load_currents(const System& system, const Drive& drive, Span x) {
  const Structure& structure = system.structure();
  const Boundary& boundary = structure.boundary;
  Currents found{std::vector<double>(structure.size),
                 std::vector<double>(boundary.grounded_nodes())};
  std::vector<double> net(structure.size), taken = found.ground, flows;
  const auto pass = [&](int node, double flow) {
    net[node] += flow, found.unknowns[node] += std::abs(flow);
  };
  structure.each_edge(system.parameters(), system.dispersion(),
                      [&](const WeightedEdge* edge, const WeightedEdge* last) {
                        for (; edge < last; ++edge) {
                          if (edge->low < 0) continue;
                          const double flow = edge->weight * (x[edge->high] - x[edge->low]);
                          pass(edge->high, flow), pass(edge->low, -flow);
                        }
                      });
  const SparseMatrix& inner = boundary.inner;
  for (int r = 0; r < inner.rows; ++r) {
    const Index k = inner.starts[r];
    const bool reaches = k < inner.starts[r + 1];  // or else it joins two terminals
    const double drop = (drive.idle() ? 0 : drive.offsets[r]) +
                        (reaches ? inner.values[k] * x[inner.indices[k]] : 0);
    flows.push_back(system.boundary_weights()[r] * drop);
    if (reaches) pass(inner.indices[k], inner.values[k] * flows[r]);
  }
  for_each_contact(boundary, [&](int r, int node, double sign) {
    taken[node] += sign * flows[r], found.ground[node] += std::abs(flows[r]);
  });
  const std::vector<double>& decay = structure.known.values;
  for (size_t i = 0; i < net.size(); ++i) {
    const double lost = decay.empty() ? 0 : decay[i] * x[Index(i)];
    found.unknowns[i] =
        (found.unknowns[i] + std::abs(net[i] + lost) + std::abs(lost)) * boundary.volume / 2;
  }
  for (size_t node = 0; node < taken.size(); ++node)
    found.ground[node] = (found.ground[node] + std::abs(taken[node])) * boundary.volume / 2;
  return found;
}

Currents pair_currents(const System& system, const Pairs& pairs, size_t pair) {
  return load_currents(system, {}, pairs.solution(pair, 1 / system.structure().boundary.volume));
}

Currents summed_currents(const System& system, const Pairs& pairs, int threads) {
  Currents found;
  const Structure& structure = system.structure();
  const Buffer<int>& ends = structure.edges()->ends;
  const double* weights = system.product().weights().values;
  const Stack& potentials = pairs.potentials();
  const auto flow = [&](Index e, int branch) {
    const auto at = [&](int end) { return end < 0 ? 0 : potentials.at(branch, end); };
    return weights[e] * (at(ends[2 * e]) - at(ends[2 * e + 1]));
  };
  const std::vector<double>& decay = structure.known.values;
  found.unknowns = totals(pairs, Index(decay.size()), threads,
                          [&](Index i, int branch) { return decay[i] * potentials.at(branch, i); });
  found.unknowns.resize(structure.size);
  pairs.add_ends(found.unknowns);
  std::vector<std::vector<int>> contacts(structure.boundary.grounded_nodes());
  for_each_contact(structure.boundary, [&](int r, int node, double) {
    contacts[node].push_back(structure.boundary.rows[r]);
  });
  found.ground = totals(pairs, Index(contacts.size()), threads, [&](Index node, int branch) {
    double sum = 0;
    for (const int e : contacts[node]) sum += flow(e, branch);
    return sum;
  });
  return finish(structure, totals(pairs, Index(ends.size()) / 2, threads, flow), 1,
                std::move(found));
}

void operator+=(Currents& sum, const Currents& more) {
  for (const auto list : {&Currents::unknowns, &Currents::ground}) {
    (sum.*list).resize(std::max((sum.*list).size(), (more.*list).size()));
    for (size_t i = 0; i < (more.*list).size(); ++i) (sum.*list)[i] += (more.*list)[i];
  }
}

}  // namespace opshift::detail
