// A solid's stiffness along an axis, as a testing machine would measure it: the low side is
// clamped, and the high side is pushed along the axis and is free to slide.
#include "model/solid.hpp"
#include "model/structures.hpp"
#include "response/flow.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kStrain = 0.01;  // it sets the size of x and of the stresses, and nothing else

const SolidStructure& solid_of(const Model& model) { return detail::solid_of(model, "a modulus"); }

std::unique_ptr<Setting> press(const Model& model, int axis) {
  Solid solid = solid_of(model).given;
  const double push = -kStrain * solid_of(model).sides[axis] * solid.shape[axis];
  solid.ground = solid.side({axis, false});
  Load load;
  for (const int pushed : solid.side({axis, true}, axis))
    solid.ground.push_back(pushed), load.boundary.push_back({pushed, {push}});
  const auto pressed = std::make_shared<SolidStructure>(solid);
  pressed->needs_bearing = false;
  auto setting = std::make_unique<Setting>(restructured(model, pressed), load);
  setting->own_load = true;
  return setting;
}

class Modulus final : public Response {
 public:
  Modulus(const Setting& setting, int axis) : force_(setting), axis_(axis) {
    const SolidStructure& solid = solid_of(setting.model);
    const std::vector<int> pushed = solid.given.side({axis, true}, axis);
    force_.add({pushed.begin(), pushed.end()});
    for (int a = 0; a < solid.dimension; ++a)
      factor_ /= a == axis ? 1 : solid.sides[a] * solid.extents[a];
  }

  Reads reads() const override { return Reads::kBoth; }
  bool is_energy() const override { return true; }
  std::vector<Range> ranges() const override { return {{0, kUnbounded}}; }
  void prepare(const Solved& centre, const Options& options, bool sampled) override {
    force_.prepare(centre, options, sampled);
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    force_.read(solved, numbers);
    *numbers = factor_ * *numbers;
  }
  Adjoint adjoint(const Solved& centre, size_t) const override {
    Adjoint found = force_.adjoint(centre, 0);
    found.forcing.drive.divide(1 / factor_);
    return found;
  }
  void finish(const Solved& centre, const std::vector<Interval>&, Outcome& outcome) const override {
    const auto& solid = static_cast<const SolidStructure&>(centre.system.structure());
    outcome.warnings = solid.remarks(centre.system.parameters());
    // The high side alone holds nothing in place, so a part that bears there reaches the low side.
    bool joined = false;
    solid.each_cell(solid.bearing(centre.system.parameters()), [&](Index, int node) {
      joined |= solid.on_side(node + solid.strides[axis_], {axis_, true});
    });
    if (joined) return;
    outcome.warnings.push_back(warning(
        Warning::Kind::kUnjoined, "no part of the solid reaches both sides of axis ", axis_,
        ", so it has no stiffness along it. If there is empty space around the specimen, crop it"));
  }

 private:
  Flows force_;
  int axis_;
  double factor_ = 1 / kStrain;
};

}  // namespace
}  // namespace opshift::detail

opshift::Quantity opshift::quantities::modulus(int axis) {
  using namespace detail;
  return define([axis](const Model& model) {
    const int axes = solid_of(model).dimension;
    require(axis >= 0 && axis < axes, "a modulus names axis ", axis, "; the solid has ", axes,
            " axes");
    return Query{[axis](Setting& s) { return s.add(std::make_unique<Modulus>(s, axis)); }, false,
                 [model, axis] { return press(model, axis); }, text("press ", axis)};
  });
}
