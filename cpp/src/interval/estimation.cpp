#include "interval/estimation.hpp"

#include "estimate/posterior.hpp"
#include "interval/brackets.hpp"
#include "model/chain.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"

namespace opshift {
namespace detail {
namespace {

constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

Forcing checked(const Model& model, const Request& request, const Options& options) {
  check_options(options, model.size());
  require(request.level > 0 && request.level < 1, "level is ", request.level,
          "; it must be between 0 and 1, such as 0.9");
  require(request.rtol >= 0 && std::isfinite(request.rtol), "rtol is ", request.rtol,
          "; it must be positive and finite");
  require(!request.intervals || options.samples != 1,
          "samples is 1; an interval needs two or more");
  const std::vector<double>& sources = request.load.sources;
  check_sources(sources, model.size());
  require(Index(sources.size()) <= model.size(),
          "b has several right-hand sides; estimate takes one");
  const bool none = std::all_of(sources.begin(), sources.end(), [](double b) { return b == 0; });
  return {none ? std::vector<double>() : sources,
          model.state().structure->drive(request.load.boundary)};
}

std::vector<double> shifted_by(std::vector<double> x, double level) {
  for (double& value : x) value += level;
  return x;
}

}  // namespace

Estimation::Estimation(const Model& model, const Request& request, const Options& options)
    : problem_{model, nullptr, options, {}},
      request_(request),
      forcing_(checked(model, request, options)),
      readout_(model, forcing_, request.quantities) {
  const int threads = problem_.options.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(problem_.options));
  const std::string why_not = obstacle(model);
  const Structure& structure = *model.state().structure;
  const bool automatic = !request.method || std::holds_alternative<Automatic>(*request.method);
  const Method second_best = structure.symmetric ? Method(Blend()) : GeneralShift();
  const Method method = !automatic ? *request.method : why_not.empty() ? Posterior() : second_best;
  const bool silent = model.noise()->traits().silent;
  const bool posterior = std::holds_alternative<Posterior>(method) && why_not.empty() && !silent;
  const bool samples = request.intervals && !silent;
  const Reserve reserve{
      samples ? worker_bytes(structure, ErrorEstimator::worker_rows(structure, posterior)) : 0,
      posterior, Use::kIntervals};

  if (posterior) {
    report_ = blank_report(method, problem_.options);
    // Counts can be zero, and the plain solve of a sample would then fail.
    // A chain's are mended. Its denoiser is not tried on samples: along a trajectory, forward and
    // reverse counts agree far better than in independent rows, so it would seem too good.
    centre_.denoises = !dynamic_cast<const ChainStructure*>(&structure);
    centre_.witnessed = model.noise()->traits().positive;
    Stopwatch learning;
    centre_.prior = learn_prior(model, 0, threads);
    report_.sampling_seconds = learning.lap();
    centre_.system = mean_system(problem_, *centre_.prior, reserve);
    describe(*centre_.system, true, report_);
    describe(*centre_.prior, report_);
    object(*centre_.prior, report_);
    report_.fitted_for = "every load";
  } else {
    Options fitting = problem_.options;
    fitting.samples = 0;
    centre_.system = job_.emplace(model, method, fitting, &request.load).observed();
    require_room(centre_.system->analysis(), reserve, options.solver.max_memory, true);
    if (automatic && !why_not.empty()) report_.note = why_not.substr(0, why_not.find(';'));
  }
  centre_.x = forcing_.solve(*centre_.system);
  readout_.choose_sides(*centre_.system, centre_.x);
  centre_.values = readout_.exact(*centre_.system, centre_.x, threads);
  if (!samples) return;
  const auto nonnegative = [](const std::vector<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double value) { return value >= 0; });
  };
  centre_.positive = !structure.symmetric && structure.boundary.differences &&
                     !forcing_.sources.empty() && nonnegative(forcing_.sources) &&
                     nonnegative(forcing_.drive.fixed);
  readout_.prepare(*centre_.system);
  estimator_.emplace(problem_, forcing_, readout_, centre_);
  sampling_threads_ = sampling_threads(problem_.options, *centre_.system, reserve);
}

std::vector<Moments> Estimation::blocks(int stage, Index first, Index last) const {
  require(stage == kIntervalStage ? bool(estimator_) : bool(job_),
          "there are no such samples to draw");
  if (stage != kIntervalStage) return job_->blocks(stage, first, last);
  const Watch watch(keep_going(problem_.options));
  return LocalBlocks(*estimator_, sampling_threads_)(first, last);
}

void Estimation::solve_plainly(Solution& solution) const {
  std::vector<double> x = centre_.x, values = centre_.values;
  const Options& options = problem_.options;
  try {
    if (centre_.prior) {
      bool fresh = false;
      const auto observed = observed_system(problem_.model, options.solver, options.threads,
                                            {0, 0, Use::kIntervals}, fresh);
      x = forcing_.solve(*observed);
      values = readout_.exact(*observed, x, options.threads);
      // Zero counts can cut a floating graph, and the pseudo-inverse would hide that.
      if (observed->loose_parts() > centre_.system->loose_parts()) return;
    }
  } catch (const NotPositiveDefiniteError&) {
    return;
  }
  solution.plain = shifted_by(std::move(x), forcing_.drive.level);
  for (size_t q = 0; q < values.size(); ++q) solution.quantities[q].plain = values[q];
}

Solution Estimation::run(const Remote& remote) const {
  const Watch watch(keep_going(problem_.options));
  Solution solution;
  for (const double value : centre_.values)
    solution.quantities.push_back({value, kNone, kNone, kNone, kNone});
  Report& report = solution.report = report_;
  solution.x = shifted_by(centre_.x, forcing_.drive.level);
  if (job_) {
    const ShiftedInverse inverse = job_->run(remote).inverse;
    solution.x = inverse.solve(forcing_.sources, request_.load.boundary);
    report = inverse.report();
    report.note = report_.note;
    const std::vector<double> x = shifted_by(solution.x, -forcing_.drive.level);
    for (size_t q = 0; q < readout_.size(); ++q) {
      if (!readout_.is_flow(q) && !readout_.is_resistance(q))
        solution.quantities[q].value = readout_.of_solution(q, x);
    }
  }
  const Span observed = problem_.model.parameters();
  solution.parameters = report.denoised;
  if (report.denoised.empty()) solution.parameters.assign(observed.begin(), observed.end());
  solve_plainly(solution);

  Report counts;
  if (estimator_) {
    Stopwatch sampling;
    Options options = problem_.options;
    const bool large = problem_.model.size() >= kLargeSystem;
    options.rtol = request_.rtol > 0 ? request_.rtol : large ? 0.2 : 0.15;
    BlockSource source;
    if (remote)
      source = [&](Index first, Index last) { return remote(kIntervalStage, first, last); };
    add_intervals(*estimator_, sample(*estimator_, options, sampling_threads_, source, counts),
                  request_.level, solution);
    report.sampling_seconds += sampling.lap();
    report.threads = sampling_threads_;
  } else if (request_.intervals) {  // there is no noise
    solution.low = solution.high = solution.x;
    solution.deviation.assign(solution.x.size(), 0.0);
    for (Interval& q : solution.quantities) q.low = q.high = q.value, q.deviation = 0;
  }
  if (!counts.note.empty()) report.note += (report.note.empty() ? "" : "; ") + counts.note;
  report.samples = counts.samples;
  report.converged = counts.converged;
  report.steps_per_sample = counts.steps_per_sample;
  report.factorised_samples = counts.factorised_samples;
  report.warnings.insert(report.warnings.end(), counts.warnings.begin(), counts.warnings.end());
  return solution;
}

}  // namespace detail

Solution estimate(const Model& model, const Request& request, const Options& options) {
  return detail::Estimation(model, request, options).run();
}

}  // namespace opshift
