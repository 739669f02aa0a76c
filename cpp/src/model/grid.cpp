// The faces of a grid, as edges. Every equation is divided by the mean cell's volume.
#include <cmath>
#include <limits>
#include <numeric>

#include "model/structures.hpp"
#include "runtime/machine.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

void check_positive(const char* name, const std::vector<double>& values) {
  for (const double value : values) {
    require(value > 1e-100 && value < 1e100, mention::Argument{name}, " holds ", value,
            "; it must be positive and finite");
  }
}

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
  by_axis("spacing", grid.spacing, axes), by_axis("anisotropy", grid.anisotropy, axes);
  require(grid.no_flow.empty() || grid.no_flow.size() == axes, "no_flow has ", grid.no_flow.size(),
          " pairs; it must have one for each of the ", axes, " axes");
  require(grid.cells || (grid.active.empty() && !grid.diagonals && grid.widths.empty() &&
                         grid.regions.empty() && grid.missing.empty()),
          "active, diagonals, widths, regions and missing need a grid of cells");
  for (const auto& [name, size] : {std::pair("active", grid.active.size()),
                                   {"regions", grid.regions.size()},
                                   {"missing", grid.missing.size()}}) {
    require(size == 0 || double(size) == points, name, " has ", size, " entries; the grid has ",
            points, " cells");
  }
  require(grid.widths.empty() || grid.widths.size() == axes, "widths has ", grid.widths.size(),
          " lists; it must have one for each of the ", axes, " axes");
  for (size_t axis = 0; axis < grid.widths.size(); ++axis) {
    const std::vector<double>& widths = grid.widths[axis];
    require(widths.empty() || int(widths.size()) == grid.shape[axis], "spacing has ", widths.size(),
            " widths along axis ", axis, ", which has ", grid.shape[axis], " cells");
    check_positive("spacing", widths);
  }
  require(!grid.diagonals || axes == 2, "eight neighbours need a grid with two axes");
  require_memory("the grid", 32 * points * double(axes), 0);
  return int(points);
}

double along(const std::vector<double>& values, size_t axis) {
  return values.empty() ? 1 : values[axis % values.size()];
}

class GridStructure final : public GraphStructure {
 public:
  explicit GridStructure(const Grid& given) : given_(given), count_(check_grid(given)) {
    measure();
    number_cells();
    Index faces = 0;
    for (const int extent : given.shape) faces += count_ + count_ / extent;
    parameter_count = given.cells ? count_ : faces;
    if ((cells = given.cells)) parameter_name = "coefficients";
    roles = cell_roles(parameter_count, given.active, given.missing);

    Pattern edges;
    edges.ends.resize(2 * faces);
    const auto other = [](double value) { return value != 1; };
    if (given.cells || std::any_of(given.spacing.begin(), given.spacing.end(), other) ||
        std::any_of(given.anisotropy.begin(), given.anisotropy.end(), other)) {
      map.scale.resize(faces);
    }
    map.first.resize(given.cells ? faces : 0), map.second.resize(given.cells ? faces : 0);
    map.share.resize(volumes_.empty() ? 0 : faces);
    Index face = 0;
    for (size_t axis = 0; axis < given.shape.size(); ++axis) add_faces(axis, face, edges);
    if (given.diagonals) add_diagonals(edges);
    complete(std::move(edges), given.decay, given.floating);
  }

  const Grid* description() const override { return &given_; }

 private:
  double width(size_t axis, int k) const {
    return given_.widths.empty() || given_.widths[axis].empty() ? along(given_.spacing, axis)
                                                                : given_.widths[axis][k];
  }
  double volume(int cell) const { return volumes_.empty() ? 1 : volumes_[cell]; }

  void measure() {
    lattice = {given_.shape, {}, !given_.cells};
    for (size_t axis = 0; axis < given_.shape.size(); ++axis) {
      double mean = width(axis, 0);
      for (int k = 1; k < given_.shape[axis]; ++k)
        mean += (width(axis, k) - width(axis, 0)) / given_.shape[axis];
      lattice->spacing.push_back(mean), boundary.volume *= mean;
    }
    if (given_.widths.empty()) return;
    volumes_ = {1};
    for (size_t axis = 0; axis < given_.shape.size(); ++axis) {
      for (const double outer : std::exchange(volumes_, {})) {
        for (int k = 0; k < given_.shape[axis]; ++k)
          volumes_.push_back(outer * width(axis, k) / lattice->spacing[axis]);
      }
    }
  }

  void number_cells() {
    const std::vector<int>& labels = given_.regions;
    std::map<int, int>& regions = boundary.regions;
    std::vector<char> single = given_.active;
    if (!labels.empty()) single.resize(count_, true);
    for (size_t cell = 0; cell < labels.size(); ++cell) {
      require(labels[cell] >= 0, "regions holds ", labels[cell],
              "; a label is positive, and 0 stands for none");
      if (labels[cell] > 0 && std::exchange(single[cell], false)) regions[labels[cell]] = 0;
    }
    for (const int label : given_.ground) {
      require(regions.count(label), "ground names the region ", label,
              ", but no active cell has that label");
      regions[label] = -1;
    }
    std::vector<int> held;
    std::vector<char> nodes = single;  // and then the regions
    for (const auto& [label, grounded] : regions) {
      if (grounded) held.push_back(int(nodes.size()));
      nodes.push_back(true);
    }
    size = boundary.number_nodes(count_ + int(regions.size()), held, nodes);
    int node = count_;
    for (auto& region : regions) region.second = boundary.slots[node++];
    for (size_t cell = 0; cell < labels.size(); ++cell) {
      if (labels[cell] > 0 && (given_.active.empty() || given_.active[cell]))
        boundary.slots[cell] = regions[labels[cell]];
    }
    grid = {given_.shape, std::move(single), given_.diagonals};
    if (regions.empty() && volumes_.empty()) return;
    masses.assign(size, 0.0);
    for (int cell = 0; cell < count_; ++cell) {
      if (boundary.slots[cell] >= 0) masses[boundary.slots[cell]] += volume(cell);
    }
  }

  void add_faces(size_t axis, Index& face, Pattern& edges) {
    const int extent = given_.shape[axis];
    const int stride = std::accumulate(given_.shape.begin() + axis + 1, given_.shape.end(), 1,
                                       std::multiplies<>());
    auto& sides = boundary.sides.emplace_back();
    for (int end = 0; end < 2; ++end) {
      sides[end] = {boundary.terminals, count_ / extent,
                    !given_.no_flow.empty() && given_.no_flow[axis][end]};
      boundary.terminals += count_ / extent;
    }
    for (int slab = 0; slab < count_; slab += extent * stride) {
      for (int k = 0; k <= extent; ++k) {
        const bool side = k == 0 || k == extent;
        const bool closed = side && sides[k != 0].closed;
        const int above = std::min(k, extent - 1), below = std::max(k - 1, 0);
        const int high = slab + above * stride, low = slab + below * stride;
        const double own = width(axis, above), distance = (own + width(axis, below)) / 2;
        const double scale =
            along(given_.anisotropy, axis) * (given_.cells && side ? 2 : 1) / (own * distance);
        for (int offset = 0; offset < stride; ++offset, ++face) {
          const int beyond = closed ? Boundary::kNowhere
                             : side ? ~(sides[k != 0].first + slab / extent + offset)
                                    : boundary.slots[low + offset];
          boundary.join(int(face), boundary.slots[high + offset], beyond, edges);
          if (closed && !given_.cells) roles[face] = Role::kAbsent;
          if (!map.scale.empty()) map.scale[face] = scale * volume(high + offset);
          if (given_.cells) map.first[face] = high + offset, map.second[face] = low + offset;
          if (!map.share.empty()) map.share[face] = own / (2 * distance);
        }
      }
    }
  }

  // For square cells, a corner conducts as a face does over sqrt 2. Anisotropy stretches the cells.
  void add_diagonals(Pattern& edges) {
    const int columns = given_.shape[1];
    for (int high = columns; high < count_; ++high) {
      const int i = high / columns, j = high % columns;
      for (const int step : {-1, 1}) {
        if (j + step < 0 || j + step == columns) continue;
        const int low = high - columns + step;
        const double down = (width(0, i) + width(0, i - 1)) / 2,
                     across = (width(1, j) + width(1, j + step)) / 2;
        const double a = down / std::sqrt(along(given_.anisotropy, 0)),
                     b = across / std::sqrt(along(given_.anisotropy, 1));
        edges.ends.resize(edges.ends.size() + 2);
        boundary.join(int(edges.entries() - 1), boundary.slots[high], boundary.slots[low], edges);
        map.scale.push_back(down * across / boundary.volume /
                            (std::sqrt(a * b) * std::hypot(a, b)));
        map.first.push_back(high), map.second.push_back(low);
        const double own = std::hypot(width(0, i), width(1, j));
        if (!volumes_.empty())
          map.share.push_back(own / (own + std::hypot(width(0, i - 1), width(1, j + step))));
      }
    }
  }

  Grid given_;
  int count_;
  std::vector<double> volumes_;  // of the cells, over their mean; empty if all are alike
};

}  // namespace

std::vector<double> by_axis(const char* name, const std::vector<double>& values, size_t axes) {
  require(values.size() <= 1 || values.size() == axes, mention::Argument{name}, " has ",
          values.size(), " values; it must have one, or one for each of the ", axes, " axes");
  check_positive(name, values);
  return values.size() == axes ? values : std::vector<double>(axes, along(values, 0));
}

std::vector<Role> cell_roles(Index count, const std::vector<char>& active,
                             const std::vector<char>& missing) {
  std::vector<Role> roles(count, Role::kMeasured);
  for (size_t cell = 0; cell < missing.size(); ++cell)
    roles[cell] = missing[cell] ? Role::kUnmeasured : Role::kMeasured;
  for (size_t cell = 0; cell < active.size(); ++cell)
    roles[cell] = active[cell] ? roles[cell] : Role::kAbsent;
  return roles;
}

std::shared_ptr<const Structure> make_structure(const Grid& grid) {
  return std::make_shared<GridStructure>(grid);
}

}  // namespace opshift::detail
