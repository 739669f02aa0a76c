#include "shift/evaluate.hpp"

#include <numeric>

#include "runtime/machine.hpp"
#include "shift/job.hpp"
#include "shift/probes.hpp"

namespace opshift::detail {
namespace {

// Vectors of one length, as the columns of a row-major matrix.
using Vectors = std::vector<double>;

Vectors draw_loads(const Model& model, const Options& options, int count) {
  const Index size = model.size();
  Problem problem{model, nullptr, options, {}};
  problem.options.seed = member_seed(options.seed, 0);  // so that no method is fitted on these
  Probes probes(problem);
  Block block(size);
  Vectors loads(size * count);
  for (Index first = 0; first < count; first += kLanes) {
    const int lanes = int(std::min<Index>(kLanes, count - first));
    probes.draw({first, lanes}, 0, block);
    for (Index i = 0; i < size; ++i)
      std::copy_n(block.data() + i * kLanes, lanes, &loads[i * count + first]);
  }
  return loads;
}

Vectors solve_columns(const ShiftedInverse& inverse, const Vectors& loads, int threads) {
  const Index count = Index(loads.size()) / inverse.size();
  Vectors x(loads.size());
  inverse.state()->solve(loads.data(), count, count, 1, threads, false, x.data());
  return x;
}

Norms norms_of(const Vectors& x, const System& truth) {
  return {std::inner_product(x.begin(), x.end(), x.begin(), 0.0),
          truth.energy(x.data(), Index(x.size()) / truth.size())};
}

const Experiment& checked(const Experiment& experiment, const Model& truth) {
  require(experiment.trials >= 2, mention::Argument{"trials"}, " is ", experiment.trials,
          "; it must be at least 2");
  require(experiment.solves >= 1, mention::Argument{"solves"}, " is ", experiment.solves,
          "; it must be positive");
  // A trial holds the loads, the true solutions and one method's errors.
  require_memory("the right-hand sides of a trial", 3 * 8.0 * truth.size() * experiment.solves, 0);
  return experiment;
}

// The ratio R = sum(error) / sum(truth) over the trials. By the delta method, its standard error is
// that of the mean of (error - R truth) / mean(truth).
Estimate relative_error(const std::vector<Trial>& trials, size_t method, int norm) {
  const double count = double(trials.size());
  double errors = 0, truths = 0, squares = 0;
  for (const Trial& trial : trials) {
    errors += trial[method].error[norm];
    truths += trial[method].truth[norm];
  }
  require(truths != 0, "every true solution is zero, so a relative error has no meaning");
  const double ratio = errors / truths;
  for (const Trial& trial : trials) {
    const Attempt& attempt = trial[method];
    squares += std::pow((attempt.error[norm] - ratio * attempt.truth[norm]) / truths * count, 2);
  }
  return {ratio, std::sqrt(squares / (count - 1) / count)};
}

// The method's first warning of each kind, with the number of trials that gave that kind.
std::vector<Warning> tally_warnings(const std::vector<Trial>& trials, size_t method,
                                    const std::string& name) {
  const auto has = [](const std::vector<Warning>& warnings, Warning::Kind kind) {
    return std::any_of(warnings.begin(), warnings.end(),
                       [&](const Warning& warning) { return warning.kind == kind; });
  };
  std::vector<Warning> tallied;
  for (const Trial& trial : trials) {
    for (const Warning& first : trial[method].warnings) {
      if (has(tallied, first.kind)) continue;
      const auto count = std::count_if(trials.begin(), trials.end(), [&](const Trial& other) {
        return has(other[method].warnings, first.kind);
      });
      const Diagnostic said =
          first.diagnostic.parts.empty() ? diagnose(first.message) : first.diagnostic;
      tallied.push_back(
          warning(first.kind, name, ", in ", count, " of ", trials.size(), " trials: ", said));
    }
  }
  return tallied;
}

}  // namespace

std::vector<Candidate> default_methods(const Model& model) {
  const Structure& structure = *model.state().structure;
  std::vector<Method> methods = {Naive(), EnergyShift(), GeneralShift(), Blend()};
  if (!structure.symmetric) methods = {Naive(), ResidualShift(), GeneralShift()};
  if (!structure.symmetric && std::holds_alternative<Transitions>(structure.places()))
    methods.push_back(Posterior());
  std::vector<Candidate> candidates;
  for (const Method& method : methods) candidates.push_back({method_name(method), method});
  return candidates;
}

Trials::Trials(const Model& truth, const Experiment& experiment, const Options& options)
    : truth_(truth),
      experiment_(checked(experiment, truth)),
      options_(options),
      exact_(shift(truth, Naive(), options)) {}

std::vector<MemberResult<Trial>> Trials::run(Index first, Index last) const {
  return collect<Trial>({first, last}, options_,
                        [&](Index, const Options& own) { return trial(own); });
}

Trial Trials::trial(const Options& own) const {
  const Model observed = truth_.draw(own.seed);
  const Vectors loads = draw_loads(truth_, own, experiment_.solves);
  const Vectors exact = solve_columns(exact_, loads, own.threads);
  const System& system = *exact_.state()->system();
  const Norms exact_norms = norms_of(exact, system);

  Trial attempts;
  std::optional<ShiftedInverse> inverse;  // outlives a method's turn, so the next shares its factor
  for (const Candidate& candidate : experiment_.methods) {
    Options options = own;
    options.second_moment = candidate.second_moment.value_or(own.second_moment);
    inverse = shift(observed, candidate.method, options);
    Vectors error = solve_columns(*inverse, loads, own.threads);
    for (size_t k = 0; k < error.size(); ++k) error[k] -= exact[k];
    const Report& report = inverse->report();
    attempts.push_back(
        {norms_of(error, system), exact_norms, report.beta, report.samples, report.warnings});
  }
  return attempts;
}

Evaluation summarise(const std::vector<std::string>& names, const std::vector<Trial>& trials) {
  Evaluation evaluation;
  for (size_t method = 0; method < names.size(); ++method) {
    Score score{names[method], relative_error(trials, method, 0),
                relative_error(trials, method, 1)};
    for (const Trial& trial : trials) {
      score.beta += trial[method].beta;
      score.samples += double(trial[method].samples);
    }
    score.beta /= double(trials.size());
    score.samples /= double(trials.size());
    evaluation.scores.push_back(std::move(score));
    for (Warning& warning : tally_warnings(trials, method, names[method]))
      evaluation.warnings.push_back(std::move(warning));
  }
  return evaluation;
}

}  // namespace opshift::detail

namespace opshift {

Evaluation evaluate(const Model& truth, const Experiment& experiment, const Options& options) {
  Experiment filled = experiment;
  if (filled.methods.empty()) filled.methods = detail::default_methods(truth);
  std::vector<std::string> names;
  for (const Candidate& candidate : filled.methods)
    names.push_back(candidate.name.empty() ? method_name(candidate.method) : candidate.name);
  const auto name = [](size_t k) { return detail::text("trial ", k); };
  const detail::Trials trials(truth, filled, options);
  return detail::summarise(names, detail::values_of(trials.run(0, filled.trials), name));
}

}  // namespace opshift
