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

// Whether `anisotropy` holds a field for each axis, one after the other.
bool varies_by_cell(const Grid& grid) { return grid.anisotropy.size() > grid.shape.size(); }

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
  by_axis("spacing", grid.spacing, axes);
  if (varies_by_cell(grid) && double(grid.anisotropy.size()) == double(axes) * points) {
    require(grid.cells, mention::Argument{"anisotropy"},
            " varies from cell to cell, which needs a grid of cells; on faces, scale the weights");
    require(!grid.diagonals, mention::Argument{"anisotropy"},
            " varies from cell to cell, which needs four neighbours: a link across a corner lies "
            "along neither axis");
    check_positive("anisotropy", grid.anisotropy);
  } else {
    by_axis("anisotropy", grid.anisotropy, axes);
  }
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
  require_memory("the grid", 24 * points, 0);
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
    for (const int extent : given.shape) faces_ += count_ + count_ / extent;
    parameter_count = given.cells ? count_ : faces_;
    if ((cells = given.cells)) parameter_name = "coefficients";
    roles = cell_roles(parameter_count, given.active, given.missing);
    if (!cells) roles.assign(faces_, Role::kMeasured);
    for (size_t axis = 0; axis < given.shape.size(); ++axis) {
      auto& sides = boundary.sides.emplace_back();
      for (int end = 0; end < 2; ++end) {
        sides[end] = {boundary.terminals, count_ / given.shape[axis],
                      !given.no_flow.empty() && given.no_flow[axis][end]};
        boundary.terminals += sides[end].count;
      }
    }
    each_face(given.ground.empty(), [&](const Face& face) {
      if (boundary.touch(face.number, slot(face.high), face.beyond)) touching_.push_back(face);
      if (face.beyond == Boundary::kNowhere && !cells) roles[face.number] = Role::kAbsent;
    });
    complete(given.decay, given.floating);
    const auto other = [](double value) { return value != 1; };
    scaled_ = cells || std::any_of(given.spacing.begin(), given.spacing.end(), other) ||
              std::any_of(given.anisotropy.begin(), given.anisotropy.end(), other);
    set_traits(cells, scaled_ ? faces_ : 0);
    if (monotone && boundary.regions.empty() && !given.diagonals)
      dimension = int(given.shape.size());
  }

  const Grid* description() const override { return &given_; }

  void list_rows() const override {
    const std::lock_guard lock(listing_);
    if (rows) return;
    const Index most = faces_ + (given_.diagonals ? 2 * Index(count_) : 0);
    require_memory("the grid's faces", 32.0 * double(most), 0);
    Pattern edges{size, Buffer<int>(2 * most)};
    WeightMap own;
    const bool uneven = !volumes_.empty() || varies_by_cell(given_);
    own.scale.resize(scaled_ ? most : 0), own.share.resize(uneven ? most : 0);
    own.first.resize(cells ? most : 0), own.second.resize(cells ? most : 0);
    Index count = 0;
    each_face(false, [&](const Face& face) {
      const auto [high, low] = Boundary::ends(slot(face.high), face.beyond);
      edges.ends[2 * count] = high, edges.ends[2 * count + 1] = low;
      if (scaled_) own.scale[count] = face.scale;
      if (cells) own.first[count] = face.high, own.second[count] = face.low;
      if (uneven) own.share[count] = face.share;
      ++count;
    });
    edges.ends.resize(2 * count);
    map = std::move(own);
    keep_rows(edge_rows(std::move(edges)));
  }

  std::vector<double> boundary_weights(Span parameters, const double* dispersion) const override {
    std::vector<double> found;
    for (const Face& face : touching_) found.push_back(weight(face, parameters, dispersion));
    return found;
  }

  void each_edge(Span parameters, const double* dispersion,
                 const EdgeVisitor& visit) const override {
    EdgeBatch batch(visit);
    each_face(false, [&](const Face& face) {
      if (cells && std::min(parameters[face.high], parameters[face.low]) == 0) return;
      batch.add(Boundary::ends(slot(face.high), face.beyond), weight(face, parameters, dispersion));
    });
    batch.flush();
  }

  Finest finest_level(Span parameters, const double* dispersion,
                      const LooseParts& loose) const override {
    const auto edges = [&](const EdgeVisitor& visit) { each_edge(parameters, dispersion, visit); };
    return {edge_level(size, edges, known.values, loose.part, count_ / given_.shape[0])};
  }

 private:
  // Between the cells `high` and `low`, which on a side are one. `beyond` is the slot of what lies
  // on the low cell's side, and `share` is the high cell's share of the way.
  struct Face {
    int number, high, low, beyond;
    double scale, share;
  };

  double weight(const Face& face, Span values, const double* dispersion) const {
    if (!cells) return face.scale * values[face.number];
    const double both =
        dispersion && face.high != face.low ? dispersion[face.high] + dispersion[face.low] : 0;
    return harmonic_weight(face.scale, values[face.high], values[face.low], face.share, both);
  }
  int slot(int cell) const { return boundary.slot(cell); }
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
    size =
        nodes.empty() ? count_ : boundary.number_nodes(count_ + int(regions.size()), held, nodes);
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
      if (slot(cell) >= 0) masses[slot(cell)] += volume(cell);
    }
  }

  // Each cell's factor shortens its part of the way, so the two parts still lie in series.
  static Face with_factors(Face face, const double* factors) {
    const double high = face.share / factors[face.high],
                 way = high + (1 - face.share) / factors[face.low];
    face.scale /= way, face.share = high / way;
    return face;
  }

  // In the order of their numbers: all faces, or those on the sides.
  template <class Visit>
  void each_face(bool sides_only, const Visit& visit) const {
    int number = 0, stride = count_;
    for (size_t axis = 0; axis < given_.shape.size(); ++axis) {
      const int extent = given_.shape[axis];
      stride /= extent;
      const double* factors = varies_by_cell(given_) ? &given_.anisotropy[axis * count_] : nullptr;
      const double factor = factors ? 1 : along(given_.anisotropy, axis);
      const auto pass = [&](const Face& face) {
        visit(factors ? with_factors(face, factors) : face);
      };
      std::vector<std::array<double, 2>> layers;  // the scale and the share in each
      for (int k = 0; k <= extent; ++k) {
        const double own = width(axis, std::min(k, extent - 1)),
                     distance = (own + width(axis, std::max(k - 1, 0))) / 2;
        const int halves = given_.cells && (k == 0 || k == extent) ? 2 : 1;
        layers.push_back({factor * halves / (own * distance), own / (2 * distance)});
      }
      for (int slab = 0; slab < count_; slab += extent * stride) {
        for (int k = 0; k <= extent; ++k, number += stride) {
          const auto [scale, share] = layers[k];
          const int high = slab + std::min(k, extent - 1) * stride;
          if (k == 0 || k == extent) {
            const Boundary::Range& side = boundary.sides[axis][k != 0];
            for (int i = 0, first = side.first + slab / extent; i < stride; ++i) {
              pass(Face{number + i, high + i, high + i,
                        side.closed ? Boundary::kNowhere : ~(first + i), scale * volume(high + i),
                        share});
            }
          } else if (!sides_only) {
            for (int i = 0, low = high - stride; i < stride; ++i)
              pass(Face{number + i, high + i, low + i, slot(low + i), scale * volume(high + i),
                        share});
          }
        }
      }
    }
    if (given_.diagonals && !sides_only) each_diagonal(number, visit);
  }

  // For square cells, a corner conducts as a face does over sqrt 2. Anisotropy stretches the cells.
  template <class Visit>
  void each_diagonal(int number, const Visit& visit) const {
    const int columns = given_.shape[1];
    double scale = 0;  // one serves all corners, unless the widths vary
    for (int high = columns; high < count_; ++high) {
      const int i = high / columns, j = high % columns;
      for (const int step : {-1, 1}) {
        if (j + step < 0 || j + step == columns) continue;
        const int low = high - columns + step;
        if (scale == 0 || !given_.widths.empty()) {
          const double down = (width(0, i) + width(0, i - 1)) / 2,
                       across = (width(1, j) + width(1, j + step)) / 2;
          const double a = down / std::sqrt(along(given_.anisotropy, 0)),
                       b = across / std::sqrt(along(given_.anisotropy, 1));
          scale = down * across / boundary.volume / (std::sqrt(a * b) * std::hypot(a, b));
        }
        double share = 0.5;
        if (!volumes_.empty()) {
          const double own = std::hypot(width(0, i), width(1, j));
          share = own / (own + std::hypot(width(0, i - 1), width(1, j + step)));
        }
        visit(Face{number++, high, low, slot(low), scale, share});
      }
    }
  }

  Grid given_;
  int count_;
  Index faces_ = 0;
  bool scaled_;                 // a face's weight is not just its parameter
  std::vector<Face> touching_;  // the boundary's rows
  mutable std::mutex listing_;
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
  std::vector<Role> roles(active.empty() && missing.empty() ? 0 : count, Role::kMeasured);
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
