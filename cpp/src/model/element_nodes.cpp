#include "model/element_nodes.hpp"

#include <numeric>

#include "model/supports.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr double kNoEnergy = 1e-6;  // of the energy that the diagonal alone would give
// Coordinates are equal within these shares of the mesh's extent, and of their own size.
constexpr double kOfExtent = 1e-10, kOfSize = 1e-14;

// Coordinates that differ by rounding alone are made equal.
std::vector<Point> snapped(const Elements& elements) {
  const int axes = int(elements.points.size() / elements.nodes);
  std::vector<std::vector<std::pair<double, int>>> sorted(axes);
  double extent = 0;
  for (int a = 0; a < axes; ++a) {
    for (int dof = 0; dof < elements.nodes; ++dof)
      sorted[a].emplace_back(elements.points[Index(dof) * axes + a], dof);
    std::sort(sorted[a].begin(), sorted[a].end());
    extent = std::max(extent, sorted[a].back().first - sorted[a][0].first);
  }
  std::vector<Point> points(elements.nodes, Point{});
  for (int a = 0; a < axes; ++a) {
    double shared = sorted[a][0].first, previous = shared;
    for (const auto& [coordinate, dof] : sorted[a]) {
      const double gap = coordinate - std::exchange(previous, coordinate);
      if (gap > kOfExtent * extent + kOfSize * std::abs(coordinate)) shared = coordinate;
      points[dof][a] = shared;
    }
  }
  return points;
}

// Whether no rigid motion strains the element. `entries` has each degree of freedom's in `nodes`.
bool moves_freely(const Elements& elements, Index element, const Nodes& nodes,
                  const std::vector<int>& entries) {
  const int width = elements.width, *dofs = &elements.dofs[element * width];
  const double* matrix = &elements.matrices[element * width * width];
  const Point& origin = nodes.places[entries[dofs[0]] / nodes.width];
  std::vector<std::array<double, 6>> moves(width);
  for (int i = 0; i < width; ++i)
    moves[i] = rigid_moves(nodes.dimension, nodes.places[entries[dofs[i]] / nodes.width],
                           entries[dofs[i]] % nodes.width, origin);
  std::array<double, 6> excess = {};
  for (int i = 0; i < width; ++i) {
    for (int j = 0; j < width; ++j) {
      const double entry = matrix[i * width + j] * (i == j ? 1 - kNoEnergy : 1);
      for (int k = 0; k < 6; ++k) excess[k] += moves[i][k] * entry * moves[j][k];
    }
  }
  return *std::max_element(excess.begin(), excess.end()) <= 0;
}

}  // namespace

std::optional<ElementNodes> find_nodes(const Elements& elements, const std::vector<int>& slots,
                                       const std::vector<char>& definite) {
  const std::vector<Point> points = snapped(elements);
  std::vector<int> order(elements.nodes), entries = order;
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return points[a] < points[b]; });

  // Several nodes may lie at one point, as on the two faces of a crack.
  ElementNodes found{{}, {}, 0};
  Nodes& nodes = found.nodes;
  nodes.width = elements.nodes;
  for (int entry = 1; entry < elements.nodes; ++entry) {
    if (points[order[entry]] != points[order[entry - 1]])
      nodes.width = std::gcd(nodes.width, entry);
  }
  if (size_t(nodes.width) > elements.points.size() / elements.nodes) return {};
  nodes.dimension = nodes.width > 1 ? nodes.width : 0;
  for (int entry = 0; entry < elements.nodes; ++entry) {
    const int dof = order[entry];
    if (entry % nodes.width == 0) nodes.places.push_back(points[dof]);
    entries[dof] = entry;
    nodes.unknowns.push_back(std::max(slots[dof], -1));
  }
  for (int a = 0; a < 3; ++a) {
    found.dimension += std::any_of(points.begin(), points.end(),
                                   [&](const Point& point) { return point[a] != points[0][a]; });
  }

  auto& [starts, items] = found.of_element;
  starts.assign(1, 0);
  for (Index e = 0; e < Index(definite.size()); ++e) {
    if (e % 1024 == 0) checkpoint();
    const bool decays = nodes.width == 1 && definite[e];
    if (!decays && !moves_freely(elements, e, nodes, entries)) return {};
    for (int i = 0; i < elements.width; ++i) {
      const int node = entries[elements.dofs[e * elements.width + i]] / nodes.width;
      if (std::find(items.begin() + starts.back(), items.end(), node) == items.end())
        items.push_back(node);
    }
    starts.push_back(Index(items.size()));
  }
  return found;
}

DenseMatrix rigid_motions(const Nodes& nodes, int unknowns) {
  const int count = motions(nodes.dimension);
  DenseMatrix found{unknowns, count, std::vector<double>(size_t(unknowns) * count)};
  for (int entry = 0; entry < int(nodes.unknowns.size()); ++entry) {
    const auto moves = rigid_moves(nodes.dimension, nodes.places[entry / nodes.width],
                                   entry % nodes.width, nodes.places[0]);
    if (const Index i = nodes.unknowns[entry]; i >= 0)
      std::copy_n(moves.begin(), count, &found.values[i * count]);
  }
  return found;
}

}  // namespace opshift::detail
