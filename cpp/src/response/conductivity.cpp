// A grid's effective coefficient, as a laboratory would measure it: the two sides of an axis are
// held at 1 and 0, the others are sealed, and the flow is scaled by the sample's length and area.
#include "model/structures.hpp"
#include "response/flow.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

std::unique_ptr<Setting> permeameter(const Model& model, int axis) {
  Grid grid = *model.state().structure->description();
  grid.no_flow.assign(grid.shape.size(), {true, true});
  grid.no_flow[axis] = {false, false};
  grid.decay = {}, grid.ground = {}, grid.floating = false;
  auto structure = make_structure(grid);
  // Pockets that touch neither side carry nothing. Decay holds them at zero.
  if (const LooseParts loose = structure->loose_parts(possible_parameters(model)); loose.count) {
    for (const int part : loose.part) grid.decay.push_back(part >= 0);
    structure = make_structure(grid);
  }
  auto setting = std::make_unique<Setting>(restructured(model, std::move(structure)),
                                           Load{{}, {{Side{axis, false}, {1.0}}}});
  setting->own_load = true;
  return setting;
}

class Conductivity final : public Response {
 public:
  Conductivity(const Setting& setting, int axis) : outflow_(setting) {
    outflow_.add({Side{axis, true}});
    const Lattice lattice = std::get<Lattice>(setting.structure.places());
    const double length = lattice.spacing[axis] * (lattice.extents[axis] + lattice.faces);
    double area = 1;
    for (int other = 0; other < int(lattice.extents.size()); ++other)
      area *= other == axis ? 1 : lattice.spacing[other] * lattice.extents[other];
    factor_ = length / area;
  }

  Reads reads() const override { return Reads::kBoth; }
  std::vector<Range> ranges() const override { return {{0, kUnbounded}}; }
  void prepare(const Solved& centre, const Options& options, bool sampled) override {
    outflow_.prepare(centre, options, sampled);
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    outflow_.read(solved, numbers);
    *numbers = factor_ * *numbers;
  }

 private:
  Flows outflow_;
  double factor_;
};

}  // namespace

Query query_of(const quantities::Conductivity& conductivity, const Model& model) {
  const Grid* grid = model.state().structure->description();
  const int axis = conductivity.axis;
  require(grid, "a conductivity needs a grid model");
  require(axis >= 0 && axis < int(grid->shape.size()), "a conductivity names axis ", axis,
          "; the grid has ", grid->shape.size(), " axes");
  require(!grid->diagonals,
          "a conductivity needs the nearest neighbours alone: with eight, even a uniform field "
          "conducts more than its coefficient");
  return {[axis](Setting& s) { return s.add(std::make_unique<Conductivity>(s, axis)); }, false,
          [model, axis] { return permeameter(model, axis); }, text("permeameter ", axis)};
}

}  // namespace opshift::detail
