#include "model/solid.hpp"

#include "model/partition.hpp"
#include "model/structures.hpp"
#include "model/supports.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift {
namespace detail {
namespace {

// Returns the sides of a cell.
std::vector<double> checked(const Solid& solid) {
  const size_t axes = solid.shape.size();
  require(axes == 2 || axes == 3, "a solid has two or three axes, and not ", axes);
  double cells = 1, unknowns = double(axes);
  for (const int extent : solid.shape) {
    require(extent > 0, "shape holds ", extent, "; every extent must be positive");
    cells *= extent, unknowns *= extent + 1.0;
  }
  require(unknowns < 2e9, "shape gives ", unknowns, " unknowns; the limit is 2e9");
  require(solid.poisson > -1 && solid.poisson < 0.5, mention::Argument{"poisson"}, " is ",
          solid.poisson, "; Poisson's ratio must be above -1 and below 0.5");
  for (const auto& [name, size] :
       {std::pair("active", solid.active.size()), {"missing", solid.missing.size()}}) {
    require(size == 0 || double(size) == cells, name, " has ", size, " entries; the solid has ",
            cells, " cells");
  }
  require_memory("the solid", 24 * unknowns, 0);
  return by_axis("spacing", solid.spacing, axes);
}

Index positive(Span values) {
  return std::count_if(values.begin(), values.end(), [](double value) { return value > 0; });
}

class SolidProduct final : public LaneProduct {
 public:
  explicit SolidProduct(const SolidStructure& solid) : s_(solid) {}
  void set(Span parameters) {
    present_ = s_.bearing(parameters);
    present_.push_back(s_.spring(parameters));
    weights_ = {present_.data(), false};
  }
  void load(const Block& parameters, const double*, int) override {
    present_.assign(parameters.rows() + 1, 0.0);
    for (int lane = 0; lane < kLanes; ++lane) {
      std::vector<double> own = s_.bearing(parameters.lane(lane));
      own.push_back(s_.spring(parameters.lane(lane)));
      lanes_.set_lane(lane, own.data());
      for (size_t cell = 0; cell < own.size(); ++cell) present_[cell] += own[cell];
    }
    weights_ = {lanes_.data(), true};
  }
  Weights weights() const override { return weights_; }

  Lanes apply(const Block& x, Block& y) const override {
    const int width = s_.brick.width;
    y.clear();
    double* out = y.data();
    Lanes own[24], forces[24];
    s_.each_cell(present_, [&](Index cell, int node) {
      const Lanes weight = row_of(weights_, cell);
      for (int e = 0; e < width; ++e) {
        const Index i = s_.unknown(node, e);
        own[e] = s_.held(i) ? 0 : weight * row_of({x.data(), true}, i);
      }
      kernels().dense_product(width, width, s_.brick.stiffness.data(), own->data(), forces->data());
      for (int e = 0; e < width; ++e) {
        for (int lane = 0; lane < kLanes; ++lane)
          out[s_.unknown(node, e) * kLanes + lane] += forces[e][lane];
      }
    });
    each_spring(
        [&](Index i, Lanes weight) { set_row(y, i, weight * row_of({x.data(), true}, i)); });
    return dot(x, y);
  }

  void diagonal(Block& out) const override {
    out.clear();
    s_.each_cell(present_, [&](Index cell, int node) {
      for (int e = 0; e < s_.brick.width; ++e) {
        const Index i = s_.unknown(node, e);
        set_row(out, i,
                row_of({out.data(), true}, i) + s_.brick.stiffness(e, e) * row_of(weights_, cell));
      }
    });
    each_spring([&](Index i, Lanes weight) { set_row(out, i, weight); });
  }

 private:
  static void set_row(Block& block, Index i, const Lanes& values) {
    std::copy(values.begin(), values.end(), block.data() + i * kLanes);
  }
  template <class Visit>
  void each_spring(const Visit& visit) const {
    for (const int i : s_.given.ground) visit(i, row_of(weights_, s_.parameter_count));
  }

  const SolidStructure& s_;
  // Weights have an entry for each cell, and then one for the springs.
  std::vector<double> present_;  // positive where any lane's is
  Block lanes_{s_.parameter_count + 1};
  Weights weights_ = {nullptr, false};
};

}  // namespace

SolidStructure::SolidStructure(const Solid& solid)
    : given(solid), sides(checked(solid)), brick(sides, solid.poisson) {
  dimension = brick.dimension;
  std::copy(solid.shape.begin(), solid.shape.end(), extents.begin());
  int count = 1;
  for (int a = dimension - 1; a >= 0; --a) strides[a] = count, count *= extents[a] + 1;
  for (int e = 0; e < brick.width; ++e) {
    entry_offsets_[e] = e % dimension;
    for (int a = 0; a < dimension; ++a)
      entry_offsets_[e] += (e / dimension >> (dimension - 1 - a) & 1) * strides[a] * dimension;
  }
  size = count * dimension, parameter_count = Index(extents[0]) * extents[1] * extents[2];
  parameter_name = "coefficients", lane_rows = parameter_count;
  cells = linear = monotone = floating = true;
  grid.extents = solid.shape;
  roles = cell_roles(parameter_count, solid.active, solid.missing);
  if (solid.ground.empty())
    singular = "the solid has no supports; hold some nodes or sides fixed, or ask for a modulus";
  add_boundary();
}

// A cell that touches the ground has the rows of the brick's factor, all with the cell's weight.
void SolidStructure::add_boundary() {
  std::vector<int>& slots = boundary.slots;
  slots.resize(size);
  std::iota(slots.begin(), slots.end(), 0);
  for (const int i : given.ground) slots[checked_node(i, size, "ground")] = -1;
  for (int& slot : slots) slot = slot < 0 ? ~boundary.terminals++ : slot;

  each_cell(entering(), [&](Index cell, int node) {
    bool touches = false;
    for (int e = 0; e < brick.width; ++e) touches |= held(unknown(node, e));
    for (int r = 0; touches && r < brick.factor.rows(); ++r) {
      boundary.begin_row(int(cell));
      for (int e = 0; e < brick.width; ++e)
        boundary.add(int(cell), slots[unknown(node, e)], brick.factor(r, e));
    }
  });
  for (int i = 0; i < size; ++i) {
    if (!held(i)) continue;
    boundary.begin_row(int(parameter_count));
    boundary.add(int(parameter_count), i, 1), boundary.add(int(parameter_count), slots[i], -1);
  }
}

std::vector<double> SolidStructure::entering() const {
  std::vector<double> found(parameter_count);
  for (Index cell = 0; cell < parameter_count; ++cell) found[cell] = enters(cell);
  return found;
}

Point SolidStructure::place(int node) const {
  Point found = {};
  for (int a = 0; a < dimension; ++a) found[a] = sides[a] * (node / strides[a] % (extents[a] + 1));
  return found;
}

double SolidStructure::spring(Span parameters) const {
  const double largest = *std::max_element(parameters.begin(), parameters.end());
  return (largest > 0 ? largest : 1) * brick.stiffness(0, 0);
}

std::vector<double> SolidStructure::bearing(Span parameters) const {
  Partition parts{int(parameter_count)};
  const int steps[] = {extents[1] * extents[2], extents[2], 1};
  each_cell(parameters, [&](Index cell, int) {
    for (int a = 0; a < dimension; ++a) {
      if (cell >= steps[a] && parameters[cell - steps[a]] > 0 && cell / steps[a] % extents[a] > 0)
        parts.join(int(cell), int(cell) - steps[a]);
    }
  });
  std::map<int, Supports> supports;
  int last = -1;
  for (const int cell : boundary.rows) {
    if (std::exchange(last, cell) == cell || cell == parameter_count || !(parameters[cell] > 0))
      continue;
    Supports& own = supports.try_emplace(parts.root(cell), dimension).first->second;
    int node = 0;
    for (int a = 0; a < dimension; ++a) node += cell / steps[a] % extents[a] * strides[a];
    for (int e = 0; e < brick.width; ++e) {
      if (const Index i = unknown(node, e); held(i))
        own.hold(place(int(i / dimension)), e % dimension);
    }
  }
  std::vector<char> supported(parameter_count, false);
  for (const auto& [root, own] : supports) supported[root] = own.free_motions() == 0;
  std::vector<double> found(parameter_count, 0.0);
  each_cell(parameters, [&](Index cell, int) {
    if (supported[parts.root(int(cell))]) found[cell] = parameters[cell];
  });
  return found;
}

void SolidStructure::check(Span parameters) const {
  require(
      singular || !needs_bearing || positive(parameters) == 0 || positive(bearing(parameters)) > 0,
      mention::Code{"unsupported"},
      "the solid has too few supports: what is held fixed leaves every part of it free to slide or "
      "to turn. Hold more of it, at cells that have stiffness");
}

std::vector<Warning> SolidStructure::remarks(Span parameters) const {
  if (singular) return {};
  const Index all = positive(parameters), kept = positive(bearing(parameters));
  if (kept == all) return {};
  return {warning(
      Warning::Kind::kDroppedData, mention::Code{"unsupported"}, all - kept, " of the ", all,
      " cells with any stiffness were dropped. They form parts that are joined to the rest "
      "by an edge, a corner or nothing, and that their own supports leave free to move")};
}

LooseParts SolidStructure::loose_parts(Span parameters) const {
  LooseParts loose{0, std::vector<int>(size, 0)};
  each_cell(bearing(parameters), [&](Index, int node) {
    for (int e = 0; e < brick.width; ++e) loose.part[unknown(node, e)] = -1;
  });
  for (int i = 0; i < size; ++i) loose.part[i] = held(i) || loose.part[i] < 0 ? -1 : loose.count++;
  return loose.count ? loose : LooseParts();
}

std::unique_ptr<LaneProduct> SolidStructure::product(Span parameters, const double*) const {
  auto found = std::make_unique<SolidProduct>(*this);
  found->set(parameters);
  return found;
}

std::unique_ptr<LaneProduct> SolidStructure::lane_product() const {
  return std::make_unique<SolidProduct>(*this);
}

Finest SolidStructure::finest_level(Span parameters, const double*, const LooseParts&) const {
  return {solid_level(*this, bearing(parameters)), spring(parameters)};
}

Assembly SolidStructure::assemble(Span parameters, const double*) const {
  const auto level = solid_level(*this, bearing(parameters));
  require_memory("the solid's matrix", 700.0 * double(level->entries()), 0);
  auto pattern = std::make_shared<Pattern>();
  pattern->size = size;
  Assembly assembly{pattern, {}};
  assembly.values.diagonal.assign(size, 0.0);
  const double weight = spring(parameters);
  for (const int i : given.ground) assembly.values.diagonal[i] = weight;
  const int* unknowns = level->nodes.unknowns.data();
  Level::Row row;
  for (int node = 0; node < level->count; ++node) {
    if (node % 4096 == 0) checkpoint();
    level->row(node, row);
    for (int k = 0; k < row.count * dimension * dimension; ++k) {
      const int i = unknowns[node * dimension + k / dimension % dimension],
                j = unknowns[row.columns[k / dimension / dimension] * dimension + k % dimension];
      if (j < 0 || j > i) continue;
      if (i == j) assembly.values.diagonal[i] = row.blocks[k];
      if (i == j) continue;
      pattern->ends.insert(pattern->ends.end(), {i, j});
      assembly.values.off_diagonal.push_back(row.blocks[k]);
    }
  }
  return assembly;
}

std::vector<double> SolidStructure::stresses(Span x, Span moduli) const {
  std::vector<double> found(parameter_count, 0.0);
  each_cell(moduli, [&](Index cell, int node) {
    double own[24];
    for (int e = 0; e < brick.width; ++e) own[e] = x[unknown(node, e)];
    found[cell] = moduli[cell] * brick.von_mises(own);
  });
  return found;
}

std::map<std::string, std::vector<double>> SolidStructure::fields(Span x, Span parameters) const {
  const std::vector<double> moduli = bearing(parameters);
  std::vector<double> displacement(parameter_count * dimension, std::nan(""));
  each_cell(moduli, [&](Index cell, int node) {
    std::fill_n(&displacement[cell * dimension], dimension, 0.0);
    for (int e = 0; e < brick.width; ++e)
      displacement[cell * dimension + e % dimension] += x[unknown(node, e)] / brick.corners;
  });
  return {{"displacement", std::move(displacement)},
          {"stress", stresses(x, moduli)},
          {"moduli", moduli}};
}

std::vector<double> SolidStructure::derivatives(Span, const LooseParts& loose, Driven solution,
                                                Driven adjoint) const {
  std::vector<double> found = entering();
  Eigen::VectorXd x(brick.width), y(brick.width);
  each_cell(found, [&](Index cell, int node) {
    bool all_held = true;
    for (int e = 0; e < brick.width; ++e) {
      const Index i = unknown(node, e);
      x[e] = solution.x[i], y[e] = adjoint.x[i], all_held &= loose.count == 0 || loose.part[i] < 0;
    }
    found[cell] = all_held ? -y.dot(brick.stiffness.lazyProduct(x)) : 0;
  });
  return found;
}

std::shared_ptr<const Structure> make_structure(const Solid& solid) {
  return std::make_shared<SolidStructure>(solid);
}

}  // namespace detail

std::vector<int> Solid::side(Side which, int along) const {
  const int axes = int(shape.size());
  detail::require(which.axis >= 0 && which.axis < axes && along >= -1 && along < axes,
                  "a side names axis ", std::max(which.axis, along), "; the solid has ", axes,
                  " axes");
  Index count = 1, stride = 1;
  for (int a = 0; a < axes; ++a) count *= shape[a] + 1, stride *= a > which.axis ? shape[a] + 1 : 1;
  std::vector<int> found;
  for (Index slab = 0; slab < count; slab += stride * (shape[which.axis] + 1)) {
    const Index first = slab + which.high * shape[which.axis] * stride;
    for (Index i = first * axes; i < (first + stride) * axes; ++i) {
      if (along < 0 || i % axes == along) found.push_back(int(i));
    }
  }
  return found;
}

}  // namespace opshift
