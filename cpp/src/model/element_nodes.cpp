#include "model/element_nodes.hpp"

#include <numeric>

namespace opshift::detail {
namespace {

constexpr double kNoEnergy = 1e-6;  // of the energy that the diagonal alone would give

// Whether the element is unstrained by a shift, and by a rotation from each axis to each other.
bool moves_freely(const Elements& elements, Index element, const Nodes& nodes,
                  const std::vector<int>& entries) {
  const int width = elements.width, *dofs = &elements.dofs[element * width];
  const double* matrix = &elements.matrices[element * width * width];
  std::vector<double> move(width);
  for (int a = 0; a < nodes.width; ++a) {
    for (int b = 0; b <= a; ++b) {
      for (int i = 0; i < width; ++i) {
        const int along = entries[dofs[i]] % nodes.width;
        const auto offset = [&](int axis) {
          return nodes.places[entries[dofs[i]] / nodes.width][axis] -
                 nodes.places[entries[dofs[0]] / nodes.width][axis];
        };
        move[i] = a == b ? along == a : (along == a) * offset(b) - (along == b) * offset(a);
      }
      double energy = 0, diagonal = 0;
      for (int i = 0; i < width; ++i) {
        energy += move[i] * std::inner_product(move.begin(), move.end(), matrix + i * width, 0.0);
        diagonal += move[i] * move[i] * matrix[i * width + i];
      }
      // A potential may also decay, which does multigrid no harm.
      if (nodes.width > 1 && energy > kNoEnergy * diagonal) return false;
    }
  }
  return true;
}

}  // namespace

std::optional<Nodes> find_nodes(const Elements& elements, const std::vector<int>& slots) {
  const int axes = int(elements.points.size() / elements.nodes);
  std::vector<Point> points(elements.nodes, Point{});
  for (int dof = 0; dof < elements.nodes; ++dof)
    std::copy_n(&elements.points[Index(dof) * axes], axes, points[dof].begin());
  std::vector<int> order(elements.nodes), entries = order;
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return points[a] < points[b]; });

  Nodes nodes;
  while (nodes.width < elements.nodes && points[order[nodes.width]] == points[order[0]])
    ++nodes.width;
  if ((nodes.width != 1 && nodes.width != axes) || elements.nodes % nodes.width) return {};
  nodes.dimension = nodes.width > 1 ? axes : 0;
  for (int entry = 0; entry < elements.nodes; ++entry) {
    const int dof = order[entry];
    if (entry % nodes.width == 0) nodes.places.push_back(points[dof]);
    if (points[dof] != nodes.places.back()) return {};
    entries[dof] = entry;
    nodes.unknowns.push_back(std::max(slots[dof], -1));
  }
  for (Index e = 0; e < Index(elements.dofs.size()) / elements.width; ++e) {
    if (!moves_freely(elements, e, nodes, entries)) return {};
  }
  return nodes;
}

}  // namespace opshift::detail
