#include "opshift/transfer.hpp"

#include "model/system.hpp"
#include "opshift/elasticity.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

void check(const std::vector<double>& levels, const std::vector<double>& values, double error) {
  for (size_t k = 0; k < levels.size(); ++k) {
    require(std::isfinite(levels[k]) && (k == 0 || levels[k] > levels[k - 1]),
            mention::Argument{"levels"}, " holds ", levels[k], "; they must be finite and ascend");
  }
  for (const double value : values) {
    require(std::isfinite(value) && value >= 0, mention::Argument{"values"}, " holds ", value,
            "; a coefficient must be finite and not negative");
  }
  require(std::isfinite(error) && error >= 0, mention::Argument{"error"}, " is ", error,
          "; it must be finite and not negative");
}

size_t levels_up_to(const std::vector<double>& levels, double value) {
  return size_t(std::upper_bound(levels.begin(), levels.end(), value) - levels.begin());
}

// The law of a model's coefficients: its measured values are observed again, and then mapped.
class Mapped final : public Noise {
 public:
  explicit Mapped(Model model) : model_(std::move(model)) {}
  NoiseTraits traits() const override {
    NoiseTraits traits;
    traits.silent = model_.noise()->traits().silent;
    return traits;
  }
  void draw(Span, Stream stream, double* sample) const override {
    model_.noise()->draw(model_.parameters(), stream, sample);
    const std::vector<double> found = mapped(model_, {sample, model_.parameters().size()});
    std::copy(found.begin(), found.end(), sample);
  }

 private:
  Model model_;
};

}  // namespace

Transfer transfer::steps(std::vector<double> levels, std::vector<double> values, double error) {
  check(levels, values, error);
  require(!levels.empty() && values.size() == levels.size() + 1, mention::Argument{"values"},
          " has ", values.size(), " entries for ", levels.size(),
          " levels; steps need a level, and one more value than levels");
  const auto map = [=](Span measured, double* coefficients) {
    for (const double value : measured) *coefficients++ = values[levels_up_to(levels, value)];
  };
  return {map, error};
}

Transfer transfer::ramp(std::vector<double> levels, std::vector<double> values, double error) {
  check(levels, values, error);
  require(levels.size() > 1 && values.size() == levels.size(), mention::Argument{"values"}, " has ",
          values.size(), " entries for ", levels.size(),
          " levels; a ramp needs two or more levels, and a value for each");
  const auto map = [=](Span measured, double* coefficients) {
    for (const double value : measured) {
      const size_t k = std::clamp<size_t>(levels_up_to(levels, value), 1, levels.size() - 1);
      const double share =
          std::clamp((value - levels[k - 1]) / (levels[k] - levels[k - 1]), 0.0, 1.0);
      *coefficients++ = (1 - share) * values[k - 1] + share * values[k];
    }
  };
  return {map, error};
}

Transfer transfer::power_law(std::vector<double> levels, std::vector<double> values,
                             double exponent, double error) {
  check(levels, values, error);
  require(levels.size() == 2, mention::Argument{"levels"}, " has ", levels.size(),
          " entries; a power law needs two");
  require(values.size() == 2 && values[1] > values[0], mention::Argument{"values"},
          " must be two coefficients, and the second must be the larger");
  require(std::isfinite(exponent) && exponent > 0, mention::Argument{"exponent"}, " is ", exponent,
          "; it must be positive and finite");
  const auto map = [=](Span measured, double* coefficients) {
    for (const double value : measured) {
      const double share = (value - levels[0]) / (levels[1] - levels[0]);
      *coefficients++ =
          values[0] + (share > 0 ? (values[1] - values[0]) * std::pow(share, exponent) : 0);
    }
  };
  return {map, error};
}

std::vector<double> detail::mapped(const Model& model, Span values) {
  const ModelState& state = model.state();
  std::vector<double> found(values.begin(), values.end());
  if (!state.transfer.map) return found;
  state.transfer.map(values, found.data());
  for (Index i = 0; i < values.size(); ++i) {
    if (!state.structure->enters(i)) found[i] = 0;
    if (found[i] >= 0 && std::isfinite(found[i])) continue;
    throw InputError(diagnose(mention::Argument{"transfer"}, " gives ", found[i], " for the value ",
                              values[i],
                              "; a coefficient must be finite and not negative. Noise can carry a "
                              "value beyond those that "
                              "were measured, so the transfer must hold for any value; clip it"));
  }
  return found;
}

std::vector<double> detail::at_half_resolution(const Model& model) {
  const Structure& structure = *model.state().structure;
  if (!structure.cells) return {};
  const std::vector<int>& extents = structure.grid.extents;
  const auto first_of_block = [&](Index cell) {
    Index first = cell;
    for (Index a = Index(extents.size()) - 1, stride = 1; a >= 0; stride *= extents[a--])
      first -= cell / stride % extents[a] % 2 * stride;
    return first;
  };
  const Span values = model.parameters();
  std::vector<double> sums(values.size(), 0.0), counts = sums;
  for (Index cell = 0; cell < values.size(); ++cell) {
    if (structure.enters(cell))
      sums[first_of_block(cell)] += values[cell], ++counts[first_of_block(cell)];
  }
  for (Index cell = values.size() - 1; cell >= 0; --cell)
    sums[cell] = sums[first_of_block(cell)] / std::max(counts[first_of_block(cell)], 1.0);
  return sums;
}

Model detail::of_coefficients(const Model& model) {
  if (!model.state().transfer.map) return model;
  auto state = std::make_shared<ModelState>();
  state->structure = model.state().structure, state->noise = std::make_shared<Mapped>(model);
  state->parameters = state->coefficients = model.state().coefficients;
  return ModelAccess::holding(model, std::move(state));
}

}  // namespace opshift
