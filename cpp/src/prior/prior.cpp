#include "prior/prior.hpp"

#include <cmath>

#include "noise/mesh.hpp"
#include "noise/streams.hpp"
#include "prior/factor_prior.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr Index kSimulatedFactors = 100000;

// All parameters' factors, pooled.
FactorTable simulate(const Model& model) {
  const Span parameters = model.parameters();
  std::vector<double> sample(parameters.size());
  FactorTable table;
  for (Index draw = 0; draw < std::clamp<Index>(kSimulatedFactors / parameters.size(), 1, 500);
       ++draw) {
    checkpoint();
    model.noise()->draw(parameters, stream_for(0, kSimulation, draw), sample.data());
    for (Index i = 0; i < parameters.size(); ++i) {
      if (parameters[i] == 0 || !model.state().structure->measured(i)) continue;
      const double factor = sample[i] / parameters[i];
      require(factor > 0 && std::isfinite(factor),
              "noise is stated to be positive, but took parameter ", i,
              " to zero or below, or out of range");
      table.logs.push_back(std::log(factor));
    }
  }
  if (table.logs.empty()) table.logs = {0};
  table.chances.assign(table.logs.size(), 1.0);
  return table;
}

// A law that keeps parameters positive and states no likelihood is tabulated by simulation.
std::unique_ptr<const Prior> learn_prior(const Model& model, int threads) {
  const Structure& structure = *model.state().structure;
  Likelihood likelihood = model.noise()->likelihood();
  if (likelihood.additive) return learn_scan_prior(model, threads);
  if (likelihood.count_unit > 0)
    return learn_count_prior(structure, model.parameters(), likelihood, threads);
  if (!likelihood.factors) likelihood = {[&](double) { return simulate(model); }, {1}, 0};
  for (size_t i = 0;
       likelihood.settings.size() == structure.roles.size() && i < structure.roles.size(); ++i)
    likelihood.settings[i] *= structure.measured(Index(i));
  if (!likelihood.lengths.empty())
    return learn_spectral_prior(structure, model.parameters(), likelihood, threads);
  return std::make_unique<FactorPrior>(structure, model.parameters(), likelihood, threads);
}

}  // namespace

void Prior::draw(const Stream* streams, Block& truths) const {
  std::call_once(scatter_once_, [&] {
    std::vector<double> stds = *belief.dispersion;
    for (double& value : stds) value = std::sqrt(std::expm1(std::min(value, 9.0)));
    scatter_ = noise::log_normal(stds);
  });
  scatter_->draw_block(*belief.mean, streams, truths.data());
}

Prior::Updater Prior::updater() const {
  return [this](Span observed, double* mean, double* dispersion) {
    update(observed, 1, mean, dispersion);
  };
}

// Meanwhile each block holds its lanes one after another.
void Prior::update_block(const Block& observed, int lanes_in_use, Block& mean, Block& dispersion,
                         Block& work) const {
  const Index count = observed.rows();
  const auto gather = [&](const double* apart, double* rows) {
    for (Index i = 0; i < count; ++i) {
      for (int lane = 0; lane < kLanes; ++lane)
        rows[i * kLanes + lane] = apart[(lane < lanes_in_use ? lane : 0) * count + i];
    }
  };
  double *inputs = dispersion.data(), *dispersions = work.data();
  for (Index i = 0; i < count; ++i) {
    for (int lane = 0; lane < kLanes; ++lane)
      inputs[lane * count + i] = observed.data()[i * kLanes + lane];
  }
  const Updater update_one = updater();
  for (Index first = 0; first < lanes_in_use * count; first += count) {
    update_one({inputs + first, count}, mean.data(), dispersions + first);
    std::copy_n(mean.data(), count, inputs + first);
  }
  gather(inputs, mean.data());
  gather(dispersions, dispersion.data());
}

void Prior::assess(Index count, const std::function<void(double*, double*)>& infer,
                   const std::function<Account(Index)>& account) {
  auto mean = std::make_shared<std::vector<double>>(count),
       dispersion = std::make_shared<std::vector<double>>(one_truth() ? 0 : count);
  infer(mean->data(), dispersion->data());
  belief = {mean, dispersion};
  double seen = 0, sum = 0, squares = 0, noise = 0, left = 0;
  for (Index i = 0; i < count; ++i) {
    const Account a = account(i);
    if (std::isnan(a.value)) continue;
    ++seen, sum += a.value, squares += a.value * a.value, noise += a.noise, left += a.left;
  }
  if (noise == 0) return;
  noise_share = noise / std::max(squares - sum * sum / seen, noise);
  noise_removed = std::max(0.0, 1 - left / noise);
}

std::string obstacle(const Model& model) {
  const Structure& structure = *model.state().structure;
  if (!structure.linear && !structure.boundary.differences) {
    return "the posterior needs a matrix that is linear in its parameters; declare that with "
           "linear if it is, or use the method blend or es";
  }
  return obstacle_to_denoising(model);
}

std::string obstacle_to_denoising(const Model& model) {
  const Likelihood likelihood = model.noise()->likelihood();
  if (!likelihood.lengths.empty() && cloud_of(*model.state().structure))
    return "under correlated noise the posterior needs a grid; use the method naive";
  if (likelihood.factors || likelihood.count_unit > 0 || model.noise()->traits().silent) return "";
  if (likelihood.additive) {
    return model.state().structure->cells
               ? ""
               : "under additive noise the posterior needs a grid of cells; use the method naive";
  }
  return "the posterior needs Poisson noise, or independent positive factors with a known "
         "distribution; for this noise use the method blend";
}

std::shared_ptr<const Prior> posterior_of(const Model& model, int threads) {
  const ModelState& state = model.state();
  PosteriorCache& cache = *state.posterior;
  if (const std::lock_guard lock(cache.mutex); cache.prior) return cache.prior;
  // Unlocked: threads that arrive together repeat the work, but each of them can be cancelled.
  auto prior = with_gaps(learn_prior(model, threads), state.gaps, threads);
  const std::lock_guard lock(cache.mutex);
  if (!cache.prior) cache.structure = state.structure, cache.prior = std::move(prior);
  return cache.prior;
}

// A mean of n squares has a relative deviation of about sqrt(2 / n), or twice that with long tails.
std::string overstated(double residual_share, double count) {
  if (count < 10 || !(residual_share < 0.9 * std::exp(-8 / std::sqrt(count) - 30 / count)))
    return "";
  return text(
      "the stated noise is larger than the data's own roughness allows: parameters differ "
      "from what the others predict by only ",
      std::lround(100 * std::sqrt(residual_share)),
      "% of its standard deviation. Check the noise law; the result believes it");
}

}  // namespace opshift::detail
