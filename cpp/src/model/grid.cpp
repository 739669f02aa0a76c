// The faces of a grid, as edges.
#include <cmath>
#include <limits>

#include "model/edges.hpp"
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
void add_diagonals(const Grid& grid, Pattern& edges, WeightMap& map) {
  const double a = spacing_of(grid, 0), b = spacing_of(grid, 1);
  const double scale = 1 / (std::sqrt(a * b) * std::hypot(a, b));
  const int columns = grid.shape[1];
  for (int high = columns; high < grid.shape[0] * columns; ++high) {
    for (const int step : {-1, 1}) {
      if (high % columns + step < 0 || high % columns + step == columns) continue;
      const int low = high - columns + step;
      edges.ends.insert(edges.ends.end(), {high, low});
      map.scale.push_back(scale), map.first.push_back(high), map.second.push_back(low);
    }
  }
}

// From cells to unknowns. An edge that touches an inactive cell joins nothing.
void renumber(const std::vector<char>& active, Pattern& edges, Boundary& boundary) {
  std::vector<int> unknown(active.size());
  edges.size = 0;
  for (size_t cell = 0; cell < active.size(); ++cell)
    unknown[cell] = active[cell] ? edges.size++ : -1;
  require(edges.size > 0, "active leaves no cell");
  for (Index e = 0; e < edges.entries(); ++e) {
    int &i = edges.ends[2 * e], &j = edges.ends[2 * e + 1];
    const bool joins = i >= 0 && active[i] && (j < 0 || active[j]);
    i = joins ? unknown[i] : -1;
    j = joins && j >= 0 ? unknown[j] : -1;
  }
  for (int& cell : boundary.inner.indices) cell = unknown[cell];
}

}  // namespace

std::shared_ptr<const Structure> make_structure(const Grid& grid) {
  Pattern edges;
  const int n = edges.size = check_grid(grid);
  Index faces = 0;
  for (const int extent : grid.shape) faces += n + n / extent;
  edges.ends.resize(2 * faces);
  WeightMap map;
  if (grid.cells ||
      std::any_of(grid.spacing.begin(), grid.spacing.end(), [](double h) { return h != 1; })) {
    map.scale.resize(faces);
  }
  map.first.resize(grid.cells ? faces : 0);
  map.second.resize(grid.cells ? faces : 0);

  Boundary boundary;
  Index face = 0;
  int stride = n;
  for (size_t axis = 0; axis < grid.shape.size(); ++axis) {
    const int extent = grid.shape[axis];
    stride /= extent;
    const double step = spacing_of(grid, axis);
    boundary.volume *= step;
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
          edges.ends[2 * face] = closed ? -1 : high + offset;
          edges.ends[2 * face + 1] = side ? -1 : low + offset;
          if (!map.scale.empty()) map.scale[face] = (grid.cells && side ? 2 : 1) / (step * step);
          if (grid.cells) map.first[face] = high + offset, map.second[face] = low + offset;
          if (!side || closed || !(grid.active.empty() || grid.active[high + offset])) continue;
          boundary.add(int(face), high + offset, 1);
          boundary.add(int(face), ~(sides[k != 0].first + slab / extent + offset), -1);
        }
      }
    }
  }
  if (grid.diagonals) add_diagonals(grid, edges, map);
  if (!grid.active.empty()) renumber(grid.active, edges, boundary);
  auto structure = std::make_shared<EdgeStructure>(
      std::move(edges), std::move(boundary), std::move(map), grid.cells ? n : faces, grid.decay);
  structure->grid = {grid.shape, grid.active, grid.diagonals};
  structure->floating = grid.floating;
  if (grid.cells) structure->parameter_name = "coefficients";
  return structure;
}

}  // namespace opshift::detail
