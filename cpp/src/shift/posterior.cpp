#include "shift/posterior.hpp"

#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Learning the prior again is cheap, so its findings say only that it applies.
class PosteriorCorrection final : public Correction {
 public:
  explicit PosteriorCorrection(const Problem& problem) : problem_(problem) {}

  Findings fit(const Sample&, Report& report) override {
    prior_ = fit_posterior(problem_, report);
    return {1};
  }
  const Estimator& estimator(int) override { throw InputError("the posterior draws no samples"); }
  std::shared_ptr<const Inverse> inverse(const Findings&) override {
    if (Report unused; !prior_) fit({}, unused);
    return std::make_shared<Inverse>(mean_system(problem_, *prior_, {0, 0, problem_.use}));
  }

 private:
  const Problem& problem_;
  std::shared_ptr<const Prior> prior_;
};

}  // namespace

std::shared_ptr<const System> mean_system(const Problem& problem, const Prior& prior,
                                          Reserve reserve) {
  const auto& structure = problem.model.state().structure;
  Belief belief = prior.belief;
  if (maps(problem.model))
    belief = {std::make_shared<std::vector<double>>(mapped(problem.model, *belief.mean)), nullptr};
  check_parameters(*structure, *belief.mean, "the denoised parameters");
  return std::make_shared<const System>(structure, belief.mean, problem.options.solver,
                                        problem.options.threads, reserve, "the denoised matrix",
                                        belief.dispersion);
}

void describe(const Prior& prior, Report& report) {
  report.denoised = *prior.belief.mean;
  report.noise_share = prior.noise_share;
  report.noise_removed = prior.noise_removed;
}

std::shared_ptr<const Prior> fit_posterior(const Problem& problem, Report& report) {
  auto prior = posterior_of(problem.model, problem.options.threads);
  describe(*prior, report);
  report.fitted_for = "every load";
  if (auto warning = objection(problem.model, prior->objection))
    report.warnings.push_back(*warning);
  return prior;
}

Needs check(const Model& model, const Posterior&) {
  const std::string reason = obstacle(model);
  require(reason.empty(), reason);
  Needs needs;
  needs.any_matrix = needs.corrects_boundary = needs.own_matrix = true;
  return needs;
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const Posterior&) {
  return std::make_unique<PosteriorCorrection>(problem);
}

}  // namespace opshift::detail
