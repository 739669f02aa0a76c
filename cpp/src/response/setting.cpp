#include "model/acting.hpp"
#include "response/response.hpp"
#include "shift/problem.hpp"

namespace opshift::detail {
namespace {

Forcing checked_forcing(const Structure& structure, const Load& load) {
  const std::vector<double>& sources = load.sources;
  check_sources(sources, structure.size);
  const bool none = std::all_of(sources.begin(), sources.end(), [](double b) { return b == 0; });
  return {none ? std::vector<double>() : structure.weighed(sources),
          structure.drive(load.boundary)};
}

// By the maximum principle, x lies between the boundary values, zero if there is decay, and what
// each source would give against its own node's decay.
Range solution_range(const Model& model, const Forcing& forcing) {
  const Structure& structure = *model.state().structure;
  if (structure.distribution) return {0, 1};
  // Without sources, the parts that a transfer's zeros cut off lie at zero.
  const bool cut =
      maps(model) && structure.has_edges && structure.monotone && forcing.sources.empty();
  if (!structure.averages() && !cut) return {};
  Range range{0, 0};
  const auto include = [&](double value) {
    range = {std::min(range.low, value), std::max(range.high, value)};
  };
  const Drive& drive = forcing.drive;
  for (const int terminal : structure.boundary.outer.indices)
    include(drive.fixed.empty() ? 0 : drive.fixed[terminal] - drive.level);
  const std::vector<double>& decay = structure.known.values;
  for (size_t i = 0; i < forcing.sources.size(); ++i) {
    if (const double source = forcing.sources[i]; source != 0)
      include(decay.empty() || decay[i] == 0 ? source * kUnbounded : source / decay[i]);
  }
  return range;
}

Query query_of(const std::shared_ptr<const Definition>& definition, const Model& model) {
  require(definition != nullptr, "a quantity is not set");
  return definition->query(model);
}

}  // namespace

Setting::Setting(Model its_model, Load its_load)
    : model(std::move(its_model)),
      structure(*model.state().structure),
      load{acting(structure, std::move(its_load.sources)), std::move(its_load.boundary)},
      forcing(checked_forcing(structure, load)),
      x_range(solution_range(model, forcing)) {}

Slot Setting::add(std::unique_ptr<Response> response) {
  responses.push_back(std::move(response));
  return {responses.size() - 1, 0};
}

Query query_of(const Quantity& quantity, const Model& model) {
  return std::visit([&](const auto& kind) { return query_of(kind, model); }, quantity);
}

}  // namespace opshift::detail
