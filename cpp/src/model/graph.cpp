#include <cmath>

#include "model/partition.hpp"
#include "model/structures.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

void GraphStructure::complete(std::vector<double> decay, bool floats) {
  require(decay.size() <= 1 || decay.size() == size_t(size), "decay has ", decay.size(),
          " values; it must have one, or one for each of the ", size, " unknowns");
  for (const double value : decay)
    require(std::isfinite(value), "decay holds ", value, "; it must be finite");
  if (std::any_of(decay.begin(), decay.end(), [](double d) { return d != 0; })) {
    decay.resize(size, double(decay[0]));
    for (size_t i = 0; i < masses.size(); ++i) decay[i] *= masses[i];
    known = diagonal_matrix(std::move(decay));
  }
  boundary.differences = has_edges = local = true;
  floating = floats;
  conserves = !floating && known.values.empty();
}

void GraphStructure::each_edge(Span parameters, const double* dispersion,
                               const EdgeVisitor& visit) const {
  Buffer<double> storage;
  const double* weights = weigh({parameters.data(), false}, dispersion, storage).values;
  const Buffer<int>& ends = rows->pattern->ends;
  EdgeBatch batch(visit);
  for (Index e = 0; e < rows->count; ++e) batch.add({ends[2 * e], ends[2 * e + 1]}, weights[e]);
  batch.flush();
}

LooseParts GraphStructure::loose_parts(Span parameters) const {
  const std::vector<double>& decay = known.values;
  Partition parts(size + 1);  // with the ground as node 0
  for (size_t i = 0; i < decay.size(); ++i) {
    if (decay[i] > 0) parts.join(0, int(i) + 1);
  }
  each_edge(parameters, nullptr, [&](const WeightedEdge* edge, const WeightedEdge* last) {
    for (; edge < last; ++edge) parts.join(edge->high + 1, edge->low + 1);
  });
  LooseParts loose;
  for (int i = 0; i < size; ++i) {
    const int first = parts.root(i + 1) - 1;
    if (first < 0) continue;
    if (!decay.empty() && decay[i] < 0) {
      throw NotPositiveDefiniteError(
          "the matrix is indefinite: a component has a negative row sum, and neither a positive "
          "one nor ground");
    }
    loose.part.resize(size, -1);
    loose.part[i] = first == i ? loose.count++ : loose.part[first];
  }
  return loose;
}

std::shared_ptr<const Structure> make_structure(const Graph& graph) {
  require(graph.nodes > 0, "the graph has ", graph.nodes, " nodes; it needs at least one");
  require(graph.edges.size() < size_t(std::numeric_limits<int>::max()),
          "edges has too many entries; the limit is 2^31 - 2");
  auto s = std::make_shared<GraphStructure>();
  s->size = s->boundary.number_nodes(graph.nodes, graph.ground);
  const auto slot = [&](int node) {
    return s->boundary.slots[checked_node(node, graph.nodes, "edges")];
  };
  Pattern edges;
  edges.size = s->size;
  edges.ends.reserve(2 * graph.edges.size());
  for (const auto& [from, to] : graph.edges) {
    const int i = slot(from), j = slot(to);
    s->boundary.touch(int(s->parameter_count++), i, j);
    for (const int end : Boundary::ends(i, j)) edges.ends.push_back(end);
    s->roles.push_back(Boundary::joins(i, j) ? Role::kMeasured : Role::kAbsent);
  }
  s->complete(graph.decay, graph.floating);
  s->set_rows(edge_rows(std::move(edges)));
  return s;
}

}  // namespace opshift::detail
