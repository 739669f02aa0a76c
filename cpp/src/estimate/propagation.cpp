#include "estimate/propagation.hpp"

#include "response/own.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "shift/job.hpp"
#include "shift/posterior.hpp"

namespace opshift {
namespace detail {

// The relative error of the intervals' widths. Errors with normal tails need 16 samples for it.
constexpr double kWidthError = 0.2;

Propagation::Propagation(const Model& model, Computation function, double level, double rtol,
                         const Options& options, bool intervals)
    : model_(model),
      function_(std::move(function)),
      precision_{level, rtol},
      options_(options),
      intervals_(intervals) {
  require(bool(function_), mention::Argument{"function"}, " is not set");
  check_options(options, model.size());
  check(precision_, options, intervals);
  options_.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(options_));

  denoised = noisy(model) && obstacle_to_denoising(model).empty();
  report_ = blank_report(denoised ? Method(Posterior()) : Naive(), options_);
  const auto posterior =
      denoised ? fit_posterior({model, nullptr, options_, {}}, report_) : nullptr;
  ensemble_.emplace(model, posterior, options.seed);
  precision_ = settled(precision_, kWidthError, *ensemble_, options_);
  if (intervals && uncertain(model)) {
    if (!denoised) report_.warnings = objections_without_posterior(model);
    bootstrap_.emplace(static_cast<const Subject&>(*this), *ensemble_);
  }
  centre = read(denoised ? Span(*posterior->belief.mean) : model.parameters(), 1);
  coefficients_ = mapped(model, denoised ? Span(*posterior->belief.mean) : model.parameters());
}

std::vector<double> Propagation::read(Span values, int) const {
  const std::vector<double> coefficients = mapped(model_, values);
  if (coefficients == coefficients_) return centre;
  return call_own([&] { return function_(coefficients); }, centre.size(), "function");
}

Scale Propagation::scale(Index reading) const {
  return {centre[reading], {}, centre[reading] == 0 ? 1 : std::abs(centre[reading])};
}

std::vector<Moments> Propagation::blocks(int, Index first, Index last) const {
  require(bool(bootstrap_), "there are no such samples to draw");
  const Watch watch(keep_going(options_));
  return LocalBlocks(*bootstrap_, options_.threads)(first, last);
}

Propagated Propagation::run(const Remote& remote) const {
  const Watch watch(keep_going(options_));
  std::vector<double> plain;
  try {
    plain = read(model_.parameters(), 1);
  } catch (const InputError&) {
    // Counts of zero can leave the user's solver nothing to solve. The samples avoid them.
    if (ensemble_->step() == 1) throw;
  }
  Propagated found{unsampled(centre, plain, 0, precision_.level, intervals_), report_};
  if (bootstrap_) {
    sample_intervals(*bootstrap_, plain, precision_, options_, options_.threads,
                     at_stage(remote, 0), found.numbers, found.report);
  }
  return found;
}

}  // namespace detail

Propagated propagate(const Model& model, Computation function, double level,
                     const Options& options) {
  return detail::Propagation(model, std::move(function), level, 0, options).run();
}

}  // namespace opshift
