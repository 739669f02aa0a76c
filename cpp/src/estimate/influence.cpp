// To first order, and with independent errors, a quantity's variance is the sum over the
// coefficients of (derivative * deviation)^2. One adjoint solve gives all the derivatives.
#include "opshift/influence.hpp"

#include <numeric>

#include "model/derivative.hpp"
#include "prior/deviations.hpp"
#include "response/response.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "shift/job.hpp"
#include "shift/posterior.hpp"

namespace opshift {
namespace detail {
namespace {

std::unique_ptr<Setting> setting_for(const Query& query, const Model& model, const Load& load) {
  require(Index(load.sources.size()) <= model.size(), mention::Argument{"b"},
          " has several columns; influence takes one load");
  auto setting = std::make_unique<Setting>(model, load);
  if (query.own_setting) return query.own_setting();
  if (!query.reads_load) return std::make_unique<Setting>(model, Load());
  require(!load.sources.empty() || !load.boundary.empty(),
          "this quantity needs a load, and none is given; give sources or boundary values");
  return setting;
}

std::vector<double> solve_transposed(const Forcing& forcing, const System& system) {
  if (system.structure().symmetric) return forcing.solve(system);
  Block y(system.size()), work(system.size());
  forcing.write(system.structure(), system.product(), y);
  system.solver().solve_transposed(y, work, y);
  return y.lane(0);
}

std::vector<double> derivatives(const Setting& setting, Slot slot, const System& system,
                                const Options& options) {
  const std::vector<double> x = setting.forcing.solve(system);
  const Solved centre{system, x, options.threads};
  Response& response = *setting.responses[slot.response];
  response.prepare(centre, options, false);
  const Adjoint adjoint = response.adjoint(centre, slot.number);
  const std::vector<double> y = solve_transposed(adjoint.forcing, system);
  const Driven dual{y, adjoint.forcing.drive};
  std::vector<double> found =
      dynamic_cast<const Differentiable&>(setting.structure)
          .derivatives(system.parameters(), system.loose(),
                       adjoint.own_load ? dual : Driven{x, setting.forcing.drive}, dual);
  for (size_t i = 0; i < adjoint.direct.size(); ++i) {
    if (setting.structure.enters(Index(i))) found[i] += adjoint.direct[i];
  }
  return found;
}

std::vector<double> shares_of(Span derivatives, std::vector<double> deviations) {
  std::vector<double> shares = std::move(deviations);
  double largest = 0;
  for (Index i = 0; i < derivatives.size(); ++i) {
    shares[i] = derivatives[i] == 0 ? 0 : std::abs(derivatives[i]) * shares[i];
    require(std::isfinite(shares[i]), "the influence of parameter ", i,
            " overflows; scale the parameters or the load");
    largest = std::max(largest, shares[i]);
  }
  require(largest > 0, mention::Argument{"quantity"},
          " has no variance to share out: no one parameter's noise moves it. Either the load or "
          "the noise is zero, or the quantity is fixed, or it moves only if several coefficients "
          "of zero rise together");
  for (double& share : shares) share = std::pow(share / largest, 2);
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= sum;
  return shares;
}

}  // namespace
}  // namespace detail

Influence influence(const Model& model, const Quantity& quantity, const Load& load,
                    const Options& given) {
  using namespace detail;
  check_options(given, model.size());
  require(dynamic_cast<const Differentiable*>(model.state().structure.get()),
          mention::Argument{"model"},
          " is assembled by your own function, whose derivatives are unknown; influence needs a "
          "graph, a grid, elements, a Gram model or a chain");
  Options options = given;
  options.threads = allowed_threads(given.threads);
  const Watch watch(keep_going(options));
  const Query query = query_of(quantity, model);
  const std::unique_ptr<Setting> setting = setting_for(query, model, load);
  const Slot slot = query.ask(*setting);

  const Model& own = setting->model;
  Report report;
  const bool denoises = noisy(own) && obstacle(own).empty();
  const auto posterior = denoises ? fit_posterior({own, nullptr, options, {}}, report) : nullptr;
  if (!denoises) report.warnings = objections_without_posterior(own);
  const auto coefficients = std::make_shared<const std::vector<double>>(
      mapped(own, denoises ? Span(*posterior->belief.mean) : own.parameters()));
  check_parameters(setting->structure, *coefficients, "the denoised parameters");
  const System system(own.state().structure, coefficients, options.solver, options.threads,
                      {0, 0, Use::kAlone},
                      denoises ? "the denoised matrix" : "the observed matrix");

  Influence found{{}, derivatives(*setting, slot, system, options), std::move(report.warnings)};
  found.shares = shares_of(found.derivatives, coefficient_deviations(own, posterior, options.seed));
  return found;
}

}  // namespace opshift
