#include "opshift/model.hpp"

#include "model/structures.hpp"
#include "model/system.hpp"
#include "noise/counts.hpp"
#include "noise/streams.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

Model::Model(std::shared_ptr<const Structure> structure, Span parameters, NoisePtr noise,
             bool broadcast)
    : state_(std::make_shared<ModelState>()) {
  const Index count = structure->parameter_count;
  auto values = broadcast && parameters.size() == 1
                    ? std::vector<double>(count, parameters[0])
                    : std::vector<double>(parameters.begin(), parameters.end());
  const std::vector<char>& active = structure->grid.active;
  for (size_t i = 0; i < std::min(active.size(), values.size()); ++i)
    values[i] = active[i] ? values[i] : 0;
  check_parameters(*structure, values, structure->parameter_name);
  require(noise != nullptr, "noise is null; a model needs a noise law");
  if (NoisePtr placed = noise->placed(*structure)) noise = std::move(placed);
  const Index noise_size = noise->traits().size;
  require(noise_size == 0 || noise_size == count, "noise has ", noise_size,
          " values; it must have one, or one for each of the ", count, " parameters");
  state_->structure = std::move(structure);
  state_->parameters = std::make_shared<const std::vector<double>>(std::move(values));
  state_->noise = std::move(noise);
  require_connected(*state_->structure, possible_parameters(*this));
}

std::vector<double> detail::possible_parameters(const Model& model) {
  if (model.noise()->likelihood().count_unit > 0)
    return std::vector<double>(model.parameters().size(), 1.0);
  return *model.state().parameters;
}

Model::Model(const Graph& graph, Span weights, NoisePtr noise)
    : Model(make_structure(graph), weights, std::move(noise)) {}

Model::Model(const Grid& grid, Span weights, NoisePtr noise)
    : Model(make_structure(grid), weights, std::move(noise), true) {}

Model::Model(Gram gram, Span weights, NoisePtr noise)
    : Model(make_structure(std::move(gram), weights.size()), weights, std::move(noise)) {}

Model::Model(const Elements& elements, Span coefficients, NoisePtr noise)
    : Model(make_structure(elements, coefficients.size()), coefficients, std::move(noise)) {}

Model::Model(Custom custom, Span parameters, NoisePtr noise)
    : Model(make_structure(std::move(custom), parameters.size()), parameters, std::move(noise)) {}

Model::Model(const Markov& chain, Span counts, NoisePtr learned) {
  const auto structure = make_structure(chain);
  if (!learned) learned = multinomial_rows(std::get<Transitions>(structure->places()));
  *this = Model(structure, counts, std::move(learned));
}

int Model::size() const { return state_->structure->size; }

Span Model::parameters() const { return *state_->parameters; }

const NoisePtr& Model::noise() const { return state_->noise; }

SparseMatrix Model::matrix() const {
  const Assembly assembly = state_->structure->assemble(parameters(), nullptr);
  return to_sparse(*assembly.pattern, assembly.values);
}

Model Model::with_parameters(Span parameters) const {
  return {state_->structure, parameters, noise()};
}

Model Model::draw(std::uint64_t seed) const {
  std::vector<double> observed(parameters().size());
  noise()->draw(parameters(), stream_for(seed, kObservation, 0), observed.data());
  return with_parameters(observed);
}

}  // namespace opshift
