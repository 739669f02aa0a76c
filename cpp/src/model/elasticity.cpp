#include "opshift/elasticity.hpp"

#include "model/solid.hpp"
#include "model/system.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

const SolidStructure& detail::solid_of(const Model& model, const char* user) {
  const auto* solid = dynamic_cast<const SolidStructure*>(model.state().structure.get());
  require(solid, user, " needs a solid model");
  return *solid;
}

std::vector<double> side_forces(const Model& model, Side side, Span total) {
  const SolidStructure& solid = solid_of(model, "a force on a side");
  const int axes = solid.dimension;
  require(side.axis >= 0 && side.axis < axes, mention::Argument{"side"}, " names axis ", side.axis,
          "; the solid has ", axes, " axes");
  require(total.size() == axes, mention::Argument{"total"}, " has ", total.size(),
          " entries; give the force along each of the ", axes, " axes");
  if (solid.singular) throw InputError(solid.singular);
  std::vector<double> forces(solid.size, 0.0);
  double corners = 0;
  solid.each_cell(solid.bearing(*model.state().coefficients), [&](Index, int node) {
    for (int e = 0; e < solid.brick.width; ++e) {
      const Index i = solid.unknown(node, e);
      if (solid.on_side(int(i / axes), side))
        forces[i] += total[e % axes], corners += e % axes == 0;
    }
  });
  require(corners > 0, mention::Argument{"side"}, " has no cell that bears load");
  for (double& force : forces) force /= corners;
  return forces;
}

std::vector<double> von_mises(const Model& model, Span x, Span moduli) {
  const SolidStructure& solid = solid_of(model, "a stress");
  require(x.size() == solid.size, mention::Argument{"x"}, " has ", x.size(),
          " entries; the solid has ", solid.size, " unknowns");
  require(moduli.size() == solid.parameter_count, mention::Argument{"moduli"}, " has ",
          moduli.size(), " entries; the solid has ", solid.parameter_count, " cells");
  return solid.stresses(x, moduli);
}

}  // namespace opshift
