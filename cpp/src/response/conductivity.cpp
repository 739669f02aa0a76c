// A grid's effective coefficient, as a laboratory would measure it: the two sides of an axis are
// held at 1 and 0, the others are sealed, and the flow is scaled by the sample's length and area.
// A tortuosity compares that with the mean coefficient.
#include <numeric>
#include <optional>

#include "model/structures.hpp"
#include "response/flow.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kInflowMargin = 100;  // the least inflow that is trusted, over its likely error

std::unique_ptr<Setting> permeameter(const Model& model, int axis) {
  Grid grid = *model.state().structure->description();
  grid.no_flow.assign(grid.shape.size(), {true, true});
  grid.no_flow[axis] = {false, false};
  grid.decay = {}, grid.ground = {}, grid.floating = maps(model);
  auto structure = make_structure(grid);
  // Pockets that touch neither side carry nothing. Decay holds them at zero, unless they float.
  const LooseParts loose =
      maps(model) ? LooseParts() : structure->loose_parts(possible_parameters(model));
  if (loose.count > 0) {
    for (const int part : loose.part) grid.decay.push_back(part >= 0);
    structure = make_structure(grid);
  }
  auto setting = std::make_unique<Setting>(restructured(model, std::move(structure)),
                                           Load{{}, {{Side{axis, false}, {1.0}}}});
  setting->own_load = true;
  return setting;
}

class Conductivity : public Response {
 public:
  Conductivity(const Setting& setting, int axis) : outflow_(setting), inflow_(setting) {
    outflow_.add({Side{axis, true}}), inflow_.add({Side{axis, false}});
    const Lattice lattice = std::get<Lattice>(setting.structure.places());
    const double length = lattice.spacing[axis] * (lattice.extents[axis] + lattice.faces);
    double area = 1;
    for (int other = 0; other < int(lattice.extents.size()); ++other)
      area *= other == axis ? 1 : lattice.spacing[other] * lattice.extents[other];
    factor_ = length / area;
  }

  Reads reads() const override { return Reads::kBoth; }
  bool is_energy() const override { return true; }
  std::vector<Range> ranges() const override { return {{0, kUnbounded}}; }
  void prepare(const Solved& centre, const Options& options, bool sampled) override {
    outflow_.prepare(centre, options, sampled);
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    outflow_.read(solved, numbers);
    // Samples in lanes make up for their error, and an outflow of zero is exact.
    if (solved.tolerance > 0 && !solved.samples && (*numbers)[0] != 0) {
      if (const auto better = inflow(solved)) *numbers = *better;
    }
    *numbers = factor_ * *numbers;
  }
  Adjoint adjoint(const Solved& centre, size_t) const override {
    Adjoint found = outflow_.adjoint(centre, 0);
    found.forcing.drive.divide(1 / factor_);
    return found;
  }

 private:
  // The inflow has only the square of a loose solve's error. But that is relative to what the sides
  // alone could conduct, so there is no result if a barrier lets far less through.
  std::optional<double> inflow(const Solved& solved) const {
    const Span weights = solved.system.boundary_weights();
    const double sides = solved.system.structure().boundary.volume *
                         std::accumulate(weights.begin(), weights.end(), 0.0);
    Lanes leaving;
    inflow_.read(solved, &leaving);
    if (-leaving[0] < kInflowMargin * solved.tolerance * solved.tolerance * sides)
      return std::nullopt;
    return -leaving[0];
  }

  Flows outflow_, inflow_;
  double factor_;
};

// A sample that nothing crosses has an infinite tortuosity. So the samples give its reciprocal, and
// that is turned over at the end.
class Tortuosity final : public Conductivity {
 public:
  Tortuosity(const Setting& setting, int axis) : Conductivity(setting, axis) {
    require(setting.structure.cells, "a tortuosity needs a grid of cells");
    const Grid& grid = *setting.structure.description();
    for (size_t a = 0; a < grid.shape.size(); ++a) {
      std::vector<double> widths = grid.widths.empty() ? std::vector<double>() : grid.widths[a];
      widths.resize(grid.shape[a], 1);
      const double length = std::accumulate(widths.begin(), widths.end(), 0.0);
      for (double& width : widths) width /= length;
      shares_[3 - grid.shape.size() + a] = std::move(widths);
    }
  }

  void read(const Solved& solved, Lanes* numbers) const override {
    Conductivity::read(solved, numbers);
    *numbers = ratio(*numbers, mean(solved));
  }

  // Of mean / conductivity.
  Adjoint adjoint(const Solved& centre, size_t) const override {
    Lanes read;
    Conductivity::read(centre, &read);
    const double conductivity = read[0];
    require(conductivity > 0,
            "nothing crosses the grid, so its tortuosity is infinite and has no derivative; ask "
            "for the conductivity");
    Adjoint found = Conductivity::adjoint(centre, 0);
    found.forcing.drive.divide(-conductivity * (conductivity / mean(centre)[0]));
    for_each_cell([&](Index, double share) { found.direct.push_back(share / conductivity); });
    return found;
  }

  void finish(const Solved&, const std::vector<Interval>&, Outcome& outcome) const override {
    Interval& found = outcome.numbers[0];
    const double slope = 1 / (found.value * found.value);
    std::swap(found.low, found.high);
    for (double* number : {&found.value, &found.low, &found.high, &found.plain, &found.coarse})
      *number = 1 / std::abs(*number);
    for (double* change : {&found.deviation, &found.transfer_deviation, &found.sensitivity})
      *change = *change == 0 ? 0 : *change * slope;
    found.sensitivity = 0 - found.sensitivity, found.power = -found.power;
  }

 private:
  // Calls visit(cell, its share of the volume), in order.
  template <class Visit>
  void for_each_cell(const Visit& visit) const {
    Index cell = 0;
    for (const double a : shares_[0]) {
      for (const double b : shares_[1]) {
        for (const double c : shares_[2]) visit(cell++, a * b * c);
      }
    }
  }
  Lanes mean(const Solved& solved) const {
    Lanes sum;
    for_each_cell([&](Index cell, double share) { sum = sum + share * solved.coefficient(cell); });
    return sum;
  }

  std::array<std::vector<double>, 3> shares_ = {{{1}, {1}, {1}}};  // of each layer in its axis
};

template <class Measure>
Query across(int axis, const Model& model) {
  const Grid* grid = model.state().structure->description();
  require(grid, "a conductivity needs a grid model");
  require(axis >= 0 && axis < int(grid->shape.size()), "a conductivity names axis ", axis,
          "; the grid has ", grid->shape.size(), " axes");
  require(!grid->diagonals,
          "a conductivity needs the nearest neighbours alone: with eight, even a uniform field "
          "conducts more than its coefficient");
  return {[axis](Setting& s) { return s.add(std::make_unique<Measure>(s, axis)); }, false,
          [model, axis] { return permeameter(model, axis); }, text("permeameter ", axis)};
}

}  // namespace

Query query_of(const quantities::Conductivity& conductivity, const Model& model) {
  return across<Conductivity>(conductivity.axis, model);
}

}  // namespace opshift::detail

opshift::Quantity opshift::quantities::tortuosity(int axis) {
  return detail::define(
      [axis](const Model& model) { return detail::across<detail::Tortuosity>(axis, model); });
}
