#include "opshift/model.hpp"

#include "model/structures.hpp"
#include "model/system.hpp"
#include "noise/counts.hpp"
#include "noise/streams.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

void clip_at_zero(Span values, double* coefficients) {
  for (const double value : values) *coefficients++ = std::max(value, 0.0);
}

// Zeros of a transfer cut parts off, and other ones in each sample. Parts that no values could
// join are still a mistake. A structure that does not float yet is new, and so belongs to this
// model alone.
void let_float(const Structure& structure) {
  if (structure.floating || !structure.has_edges) return;
  // All cells of a whole box reach any side that is held.
  if (!structure.cells || !structure.boundary.slots.empty() || structure.boundary.rows.empty())
    require_connected(structure, std::vector<double>(structure.parameter_count, 1.0));
  const_cast<Structure&>(structure).floating = true;
  const_cast<Structure&>(structure).conserves = false;
}

}  // namespace

Model::Model(std::shared_ptr<const Structure> structure, Span parameters, NoisePtr noise,
             Transfer transfer, bool broadcast)
    : state_(std::make_shared<ModelState>()) {
  const Index count = structure->parameter_count;
  auto values = broadcast && parameters.size() == 1
                    ? std::vector<double>(count, parameters[0])
                    : std::vector<double>(parameters.begin(), parameters.end());
  const std::vector<Role>& roles = structure->roles;
  for (size_t i = 0; structure->cells && i < std::min(roles.size(), values.size()); ++i)
    values[i] = roles[i] == Role::kMeasured ? values[i] : 0;
  check_parameters(*structure, values, structure->parameter_name, /*any_sign=*/true);
  require(noise != nullptr, "noise is null; a model needs a noise law");
  if (NoisePtr placed = noise->placed(*structure)) noise = std::move(placed);
  const Index noise_size = noise->traits().size;
  require(noise_size == 0 || noise_size == count, "noise has ", noise_size,
          " values; it must have one, or one for each of the ", count, " parameters");

  const Likelihood law = noise->likelihood();
  if (law.additive && !transfer.map && !structure->signed_parameters) transfer = {clip_at_zero};
  require(transfer.error >= 0 && std::isfinite(transfer.error), "the transfer's error is ",
          transfer.error, "; it must be finite and not negative");
  const bool multiplies = (law.factors || law.count_unit > 0) && !noise->traits().silent;
  if (!transfer.map || multiplies) check_parameters(*structure, values, structure->parameter_name);
  if (transfer.map) let_float(*structure);

  if (std::count(roles.begin(), roles.end(), Role::kUnmeasured) > 0) {
    require(
        noise->traits().positive,
        "missing cells are filled in logarithms, so they need noise that keeps coefficients "
        "positive. Counts and dropped weights do not, nor does additive noise; a law of your own "
        "must be declared positive");
    state_->gaps = std::make_shared<const Gaps>(*structure, values);
    state_->gaps->fill(values.data());
  }
  state_->structure = std::move(structure);
  state_->noise = std::move(noise);
  state_->transfer = std::move(transfer);
  state_->parameters = std::make_shared<const std::vector<double>>(std::move(values));
  state_->coefficients =
      maps(*this) ? std::make_shared<const std::vector<double>>(mapped(*this, *state_->parameters))
                  : state_->parameters;
  if (maps(*this)) state_->structure->check(*state_->coefficients);
  if (!state_->structure->floating)
    require_connected(*state_->structure, possible_parameters(*this));
}

Model detail::restructured(const Model& model, std::shared_ptr<const Structure> structure) {
  const ModelState& old = model.state();
  auto state = std::make_shared<ModelState>();
  state->parameters = old.parameters, state->coefficients = old.coefficients;
  state->noise = old.noise, state->transfer = old.transfer, state->gaps = old.gaps;
  if (structure->roles == old.structure->roles) state->posterior = old.posterior;
  if (maps(model)) let_float(*structure);
  state->structure = std::move(structure);
  return ModelAccess::holding(model, std::move(state));
}

std::vector<double> detail::possible_parameters(const Model& model) {
  if (model.noise()->likelihood().count_unit > 0 && !maps(model))
    return std::vector<double>(model.parameters().size(), 1.0);
  return *model.state().coefficients;
}

Model::Model(const Graph& graph, Span weights, NoisePtr noise, Transfer transfer)
    : Model(make_structure(graph), weights, std::move(noise), std::move(transfer)) {}

Model::Model(const Grid& grid, Span weights, NoisePtr noise, Transfer transfer)
    : Model(make_structure(grid), weights, std::move(noise), std::move(transfer), true) {}

Model::Model(Gram gram, Span weights, NoisePtr noise)
    : Model(make_structure(std::move(gram), weights.size()), weights, std::move(noise)) {}

Model::Model(const Elements& elements, Span coefficients, NoisePtr noise, Transfer transfer)
    : Model(make_structure(elements, coefficients.size()), coefficients, std::move(noise),
            std::move(transfer)) {}

Model::Model(const Solid& solid, Span moduli, NoisePtr noise, Transfer transfer)
    : Model(make_structure(solid), moduli, std::move(noise), std::move(transfer), true) {}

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
  const Assembly assembly = state_->structure->assemble(*state_->coefficients, nullptr);
  SparseMatrix matrix = to_sparse(*assembly.pattern, assembly.values);
  const std::vector<double>& masses = state_->structure->masses;
  for (size_t i = 0; i < masses.size(); ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) matrix.values[k] /= masses[i];
  }
  return matrix;
}

std::vector<double> Model::sources(Span totals) const {
  require(totals.size() == size(), "totals has ", totals.size(), " entries; the model has ", size(),
          " unknowns");
  const Structure& structure = *state_->structure;
  std::vector<double> found =
      structure.weighed(std::vector<double>(size(), structure.boundary.volume));
  for (int i = 0; i < size(); ++i) found[i] = totals[i] / found[i];
  return found;
}

Model Model::with_parameters(Span parameters) const {
  return {state_->structure, parameters, noise(), state_->transfer};
}

Model Model::draw(std::uint64_t seed) const {
  std::vector<double> observed(parameters().size());
  noise()->draw(parameters(), stream_for(seed, kObservation, 0), observed.data());
  return with_parameters(observed);
}

}  // namespace opshift
