// The faces of a grid, as edges.
#include <cmath>
#include <limits>

#include "model/structures.hpp"
#include "runtime/machine.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Returns the number of points.
int check_grid(const Grid& grid) {
  const size_t axes = grid.shape.size();
  require(axes >= 1 && axes <= 3, "shape has ", axes, " axes; a grid has 1 to 3");
  double points = 1;
  for (const int extent : grid.shape) {
    require(extent > 0, "shape holds ", extent, "; every extent must be positive");
    points *= extent;
  }
  require(6 * points < std::numeric_limits<int>::max(), "shape gives ", points,
          " unknowns; the limit is 3.5e8");
  require(grid.spacing.size() <= 1 || grid.spacing.size() == axes, "spacing has ",
          grid.spacing.size(), " values; it must have one, or one for each of the ", axes, " axes");
  for (const double step : grid.spacing) {
    require(step > 1e-100 && step < 1e100, "spacing holds ", step,
            "; it must be positive and finite");
  }
  require(grid.no_flow.empty() || grid.no_flow.size() == axes, "no_flow has ", grid.no_flow.size(),
          " pairs; it must have one for each of the ", axes, " axes");
  require(grid.cells || (grid.active.empty() && !grid.diagonals),
          "active and diagonals need a grid of cells");
  require(grid.active.empty() || double(grid.active.size()) == points, "active has ",
          grid.active.size(), " entries; the grid has ", points, " cells");
  require(!grid.diagonals || axes == 2, "eight neighbours need a grid with two axes");
  require_memory("the grid", 32 * points * double(axes), 0);
  return int(points);
}

double spacing_of(const Grid& grid, size_t axis) {
  return grid.spacing.empty() ? 1 : grid.spacing[axis % grid.spacing.size()];
}

// For square cells, a corner conducts as a face does over sqrt 2.
void add_diagonals(const Grid& grid, Pattern& edges, GraphStructure& s) {
  const double a = spacing_of(grid, 0), b = spacing_of(grid, 1);
  const double scale = 1 / (std::sqrt(a * b) * std::hypot(a, b));
  const int columns = grid.shape[1];
  for (int high = columns; high < grid.shape[0] * columns; ++high) {
    for (const int step : {-1, 1}) {
      if (high % columns + step < 0 || high % columns + step == columns) continue;
      const int low = high - columns + step;
      edges.ends.resize(edges.ends.size() + 2);
      s.boundary.join(int(edges.entries() - 1), s.boundary.slots[high], s.boundary.slots[low],
                      edges);
      s.map.scale.push_back(scale), s.map.first.push_back(high), s.map.second.push_back(low);
    }
  }
}

}  // namespace

std::shared_ptr<const Structure> make_structure(const Grid& grid) {
  const int n = check_grid(grid);
  auto s = std::make_shared<GraphStructure>();
  Boundary& boundary = s->boundary;
  s->size = boundary.number_nodes(n, {}, grid.active);
  s->grid = {grid.shape, grid.active, grid.diagonals};
  s->lattice = {grid.shape, {}, !grid.cells};
  Pattern edges;
  Index faces = 0;
  for (const int extent : grid.shape) faces += n + n / extent;
  edges.ends.resize(2 * faces);
  WeightMap& map = s->map;
  if (grid.cells ||
      std::any_of(grid.spacing.begin(), grid.spacing.end(), [](double h) { return h != 1; })) {
    map.scale.resize(faces);
  }
  map.first.resize(grid.cells ? faces : 0);
  map.second.resize(grid.cells ? faces : 0);
  s->parameter_count = grid.cells ? n : faces;
  if (grid.cells) s->parameter_name = "coefficients";
  s->roles.assign(s->parameter_count, Role::kMeasured);
  for (size_t cell = 0; cell < grid.active.size(); ++cell)
    s->roles[cell] = grid.active[cell] ? Role::kMeasured : Role::kAbsent;

  Index face = 0;
  int stride = n;
  for (size_t axis = 0; axis < grid.shape.size(); ++axis) {
    const int extent = grid.shape[axis];
    stride /= extent;
    const double step = spacing_of(grid, axis);
    boundary.volume *= step;
    s->lattice->spacing.push_back(step);
    auto& sides = boundary.sides.emplace_back();
    for (int end = 0; end < 2; ++end) {
      sides[end] = {boundary.terminals, n / extent,
                    !grid.no_flow.empty() && grid.no_flow[axis][end]};
      boundary.terminals += n / extent;
    }
    for (int slab = 0; slab < n; slab += extent * stride) {
      for (int k = 0; k <= extent; ++k) {
        const bool side = k == 0 || k == extent;
        const bool closed = side && sides[k != 0].closed;
        const int high = slab + std::min(k, extent - 1) * stride,
                  low = slab + std::max(k - 1, 0) * stride;
        for (int offset = 0; offset < stride; ++offset, ++face) {
          const int beyond = closed ? Boundary::kNowhere
                             : side ? ~(sides[k != 0].first + slab / extent + offset)
                                    : boundary.slots[low + offset];
          boundary.join(int(face), boundary.slots[high + offset], beyond, edges);
          if (closed && !grid.cells) s->roles[face] = Role::kAbsent;
          if (!map.scale.empty()) map.scale[face] = (grid.cells && side ? 2 : 1) / (step * step);
          if (grid.cells) map.first[face] = high + offset, map.second[face] = low + offset;
        }
      }
    }
  }
  if (grid.diagonals) add_diagonals(grid, edges, *s);
  s->complete(std::move(edges), grid.decay, grid.floating);
  return s;
}

}  // namespace opshift::detail
