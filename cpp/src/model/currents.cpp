#include "model/currents.hpp"

#include <cmath>

#include "model/contrast.hpp"
#include "model/refined_currents.hpp"
#include "model/solvers.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// An edge's flow is its weight times a difference of potentials, so its rounding error is 1e-16 of
// the weight times either potential. Flows are refined if that product is this many times the
// largest flow, and the weights span at least the second ratio.
constexpr double kMostCancellation = 1e8, kLeastContrast = 1e3;
constexpr size_t kMostCorrections = 4;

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

// What passes along the edges.
struct Passage {
  Currents sizes;                  // the sum of the flows' sizes at each node
  std::vector<double> net, taken;  // the sum with signs, by unknown and by grounded node
  double largest = 0;              // flow
  double cancelled = 0;            // the largest weight times a potential of the last term
};

// The potentials are x plus the corrections. Those are too small to be added to x, so each term
// gives its own difference.
Passage follow_edges(const System& system, const Drive& drive, Span x,
                     const std::vector<std::vector<double>>& corrections) {
  const Structure& structure = system.structure();
  const Boundary& boundary = structure.boundary;
  const std::vector<double> by_ground(boundary.grounded_nodes());
  Passage found{{std::vector<double>(structure.size), by_ground},
                std::vector<double>(structure.size),
                by_ground};
  const Span last_term = corrections.empty() ? x : Span(corrections.back());
  double largest = 0, cancelled = 0;
  double level = 0;  // a floating part's potentials were this large before their mean was removed
  for (size_t i = 0; i < system.loose().part.size(); ++i) {
    if (system.loose().part[i] >= 0) level = std::max(level, std::abs(last_term[Index(i)]));
  }
  const auto pass = [&](int node, double flow, double weight) {
    found.net[node] += flow, found.sizes.unknowns[node] += std::abs(flow);
    largest = std::max(largest, std::abs(flow));
    cancelled = std::max(cancelled, weight * std::max(level, std::abs(last_term[node])));
  };
  structure.each_edge(system.parameters(), system.dispersion(),
                      [&](const WeightedEdge* edge, const WeightedEdge* last) {
                        for (; edge < last; ++edge) {
                          const auto [high, low, weight] = *edge;
                          if (low < 0) continue;
                          double drop = x[high] - x[low];
                          for (const auto& term : corrections) drop += term[high] - term[low];
                          pass(high, weight * drop, weight), pass(low, -weight * drop, weight);
                        }
                      });
  const SparseMatrix& inner = boundary.inner;
  std::vector<double> flows;
  for (int r = 0; r < inner.rows; ++r) {
    const Index k = inner.starts[r];
    const double weight = system.boundary_weights()[r];
    double drop = drive.idle() ? 0 : drive.offsets[r];
    if (k < inner.starts[r + 1]) {  // or else it joins two terminals
      drop += inner.values[k] * x[inner.indices[k]];
      for (const auto& term : corrections) drop += inner.values[k] * term[inner.indices[k]];
      pass(inner.indices[k], inner.values[k] * weight * drop, weight);
    }
    flows.push_back(weight * drop);
  }
  for_each_contact(boundary, [&](int r, int node, double sign) {
    found.taken[node] += sign * flows[r], found.sizes.ground[node] += std::abs(flows[r]);
  });
  found.largest = largest, found.cancelled = cancelled;
  return found;
}

bool has_contrast(const System& system) {
  const auto [least, most] =
      weight_range(system.structure(), system.parameters(), system.dispersion());
  return most > kLeastContrast * least;
}

// Only a correction's flows matter, and the energy measures those. Its level may be mere rounding,
// so an iteration does not wait for the entries to settle.
std::vector<double> solve_for_flows(const System& system, const Forcing& imbalance) {
  if (!system.iterates() || system.by_multigrid()) return imbalance.solve(system);
  Block x(system.size());
  x.fill(imbalance.sources.data());
  ConjugateGradients cg(system.size());
  require(cg.solve(system.product(), system.solver(), x, 1e-16, 2000, x),
          "the weights span too many decades for the iterative solver to find the currents; ",
          mention::Remedy{"solver", "use the solver cholesky"});
  return x.lane(0);
}

// The drop across a very strong edge is lost in the rounding of x. The flows then fail to balance
// at its ends, and the solution for that imbalance holds the missing digits.
Passage refined_passage(const System& system, const Forcing& forcing, Span x) {
  const std::vector<double>& decay = system.structure().known.values;
  std::vector<std::vector<double>> corrections;
  for (;;) {
    Passage found = follow_edges(system, forcing.drive, x, corrections);
    if (found.cancelled <= kMostCancellation * found.largest ||
        corrections.size() == kMostCorrections || !has_contrast(system))
      return found;
    Forcing imbalance{forcing.sources, {}};
    imbalance.sources.resize(system.size());
    remove_means(system.loose(), imbalance.sources);
    for (int i = 0; i < system.size(); ++i) {
      double potential = x[i];
      for (const auto& term : corrections) potential += term[i];
      imbalance.sources[i] -= found.net[i] + (decay.empty() ? 0 : decay[i] * potential);
    }
    corrections.push_back(solve_for_flows(system, imbalance));
  }
}

Currents at_nodes(const System& system, Passage passage, Span x) {
  const double volume = system.structure().boundary.volume;
  const std::vector<double>& decay = system.structure().known.values;
  Currents found = std::move(passage.sizes);
  for (int i = 0; i < system.size(); ++i) {
    const double lost = decay.empty() ? 0 : decay[i] * x[i];
    found.unknowns[i] =
        (found.unknowns[i] + std::abs(passage.net[i] + lost) + std::abs(lost)) * volume / 2;
  }
  for (size_t node = 0; node < passage.taken.size(); ++node)
    found.ground[node] = (found.ground[node] + std::abs(passage.taken[node])) * volume / 2;
  return found;
}

}  // namespace

Currents load_currents(const System& system, const Drive& drive, Span x) {
  return at_nodes(system, follow_edges(system, drive, x, {}), x);
}

Currents refined_currents(const System& system, const Forcing& forcing, Span x) {
  return at_nodes(system, refined_passage(system, forcing, x), x);
}

bool loses_drops(const System& system, const Pairs& pairs) {
  if (!has_contrast(system)) return false;
  const Stack& potentials = pairs.potentials();
  std::vector<double> highest(system.size());
  for (int i = 0; i < system.size(); ++i) {
    for (int branch = 0; branch < potentials.count(); ++branch)
      highest[i] = std::max(highest[i], std::abs(potentials.at(branch, i)));
  }
  return follow_edges(system, {}, highest, {}).cancelled > kMostCancellation;
}

Currents refined_currents(const System& system, const Pairs& pairs, size_t pair,
                          std::array<int, 2> ends) {
  const double current = 1 / system.structure().boundary.volume;
  Forcing forcing{std::vector<double>(system.size()), {}};
  if (ends[0] >= 0) forcing.sources[ends[0]] += current;
  if (ends[1] >= 0) forcing.sources[ends[1]] -= current;
  return refined_currents(system, forcing, pairs.solution(pair, current));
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
