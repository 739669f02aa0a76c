#include "estimate/estimation.hpp"

#include <numeric>

#include "estimate/rule.hpp"
#include "estimate/tuning.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "shift/posterior.hpp"

namespace opshift::detail {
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
  const Structure& structure = *model.state().structure;
  return {none ? std::vector<double>() : structure.weighed(sources),
          structure.drive(request.load.boundary)};
}

// Samples around what was kept cannot tell how near to falling apart the whole was.
void warn_if_thinned(const Model& model, Report& report) {
  const std::vector<double> keep = model.noise()->likelihood().keep;
  if (keep.empty() || *std::min_element(keep.begin(), keep.end()) > tuning::kNearlyAll) return;
  const Span weights = model.parameters();
  const auto kept = std::count_if(weights.begin(), weights.end(), [](double w) { return w != 0; });
  if (double(kept) > tuning::kFewestKept * model.size()) return;
  report.warnings.push_back(
      {Warning::Kind::kNearlySingular,
       text("only ", kept, " weights were kept for ", model.size(),
            " unknowns, so the model nearly "
            "falls apart, and errors may be far larger than the intervals say. Keep more")});
}

}  // namespace

Estimation::Estimation(const Model& model, const Request& request, const Options& options)
    : problem_{model, nullptr, options, {}},
      request_(request),
      forcing_(checked(model, request, options)),
      readout_(model, forcing_, request.quantities) {
  problem_.options.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(problem_.options));
  const Structure& structure = *model.state().structure;
  const Method wanted = request.method.value_or(Automatic());
  const std::string why_not = obstacle(model);
  const bool silent = model.noise()->traits().silent && !model.state().gaps;
  const bool samples = request.intervals && !silent;
  const Method method = resolve(wanted, model, samples ? Aim::kIntervals : Aim::kEstimate);
  const bool posterior = std::holds_alternative<Posterior>(method) && why_not.empty() && !silent;
  corrects_x_ = posterior || std::holds_alternative<Automatic>(wanted);
  const Reserve reserve{
      samples ? worker_bytes(structure, Bootstrap::worker_rows(structure, posterior)) : 0,
      posterior, Use::kIntervals};

  if (posterior) {
    report_ = blank_report(method, problem_.options);
    Stopwatch learning;
    centre_.prior = fit_posterior(problem_, report_);
    report_.sampling_seconds = learning.lap();
    centre_.system = mean_system(problem_, *centre_.prior, reserve);
    describe(*centre_.system, true, report_);
  } else {
    Options fitting = problem_.options;
    fitting.samples = 0;
    centre_.system = job_.emplace(model, method, fitting, &request.load).observed();
    require_room(centre_.system->analysis(), reserve, options.solver.max_memory, true);
    if (std::holds_alternative<Automatic>(wanted))
      report_.note = why_not.substr(0, why_not.find(';'));
  }
  if (!request.intervals && !silent && !std::holds_alternative<Naive>(method)) {
    add_note(posterior ? "without samples, the quantities' remaining bias is not corrected"
                       : "without samples no bias is corrected, so flows and resistances are the "
                         "plain solve's",
             report_);
  }
  std::vector<double> x = forcing_.solve(*centre_.system);
  if (structure.distribution) forcing_.normalise(*centre_.system, x);
  centre_.readings = readout_.centre_on(*centre_.system, std::move(x), problem_.options);
  if (!samples) return;
  readout_.find_influences(*centre_.system, problem_.options);
  bootstrap_.emplace(problem_, forcing_, readout_, centre_);
  sampling_threads_ = sampling_threads(problem_.options, *centre_.system, reserve);
}

std::vector<Moments> Estimation::blocks(int stage, Index first, Index last) const {
  require(stage == kIntervalStage ? bool(bootstrap_) : bool(job_),
          "there are no such samples to draw");
  if (stage != kIntervalStage) return job_->blocks(stage, first, last);
  const Watch watch(keep_going(problem_.options));
  return LocalBlocks(*bootstrap_, sampling_threads_)(first, last);
}

std::vector<double> Estimation::solve_by_method(const Remote& remote, Report& report) const {
  report = report_;
  if (!job_) return centre_.readings;
  const ShiftedInverse inverse = job_->run(remote).inverse;
  report = inverse.report();
  add_note(report_.note, report);
  if (problem_.model.state().structure->distribution) return centre_.readings;  // it is naive
  std::vector<double> x = inverse.solve(request_.load.sources, request_.load.boundary);
  const Range range = readout_.range(0);
  for (double& value : x) value = std::clamp(value - forcing_.drive.level, range.low, range.high);
  std::vector<double> readings = centre_.readings;
  std::copy(x.begin(), x.end(), readings.begin());
  for (size_t q = 0; q < readout_.size(); ++q) {
    if (readout_.follows_x(q)) readings[x.size() + q] = readout_.of_solution(q, x);
  }
  return readings;
}

std::vector<double> Estimation::solve_plainly() const {
  if (!centre_.prior) return centre_.readings;
  const Options& options = problem_.options;
  try {
    bool fresh = false;
    const auto observed = observed_system(problem_.model, options.solver, options.threads,
                                          {0, 0, Use::kIntervals}, fresh);
    // Zero counts can cut a floating graph, and the pseudo-inverse would hide that.
    if (observed->loose_parts() > centre_.system->loose_parts()) return {};
    return readout_.exact(*observed, forcing_.solve(*observed), options.threads);
  } catch (const NotPositiveDefiniteError&) {
    return {};
  }
}

Moments Estimation::draw_samples(const Remote& remote, Report& report) const {
  Stopwatch sampling;
  Options options = problem_.options;
  const bool large = problem_.model.size() >= tuning::kCoarseWidthSize;
  options.rtol = request_.rtol > 0 ? request_.rtol
                 : large           ? tuning::kCoarseWidths
                                   : tuning::kFineWidths;
  std::vector<Progress> history = report.history;  // the method's
  Moments moments =
      sample(*bootstrap_, options, sampling_threads_, at_stage(remote, kIntervalStage), report);
  report.history = std::move(history);
  report.sampling_seconds += sampling.lap();
  report.threads = sampling_threads_;
  warn_if_thinned(problem_.model, report);
  if (auto warning = centre_.prior ? std::nullopt : objection(problem_.model))
    report.warnings.push_back(*warning);
  if (!centre_.prior && problem_.model.state().gaps) {
    report.warnings.push_back({Warning::Kind::kUnderstatedNoise,
                               "this method takes the missing cells for measured, so the intervals "
                               "are too narrow; the posterior allows for them"});
  }
  return moments;
}

Solution Estimation::run(const Remote& remote) const {
  const Watch watch(keep_going(problem_.options));
  Solution solution;
  Report& report = solution.report;
  const std::vector<double> values = solve_by_method(remote, report), plain = solve_plainly();
  report.samples = report.factorised_samples = 0, report.steps_per_sample = 0,
  report.converged = true;

  const Moments moments = bootstrap_ ? draw_samples(remote, report) : Moments();
  solution.parameters =
      report.denoised.empty() ? *problem_.model.state().parameters : report.denoised;
  std::optional<Rule> rule;
  if (bootstrap_) rule.emplace(*bootstrap_, moments, plain, request_.level);
  const Index size = problem_.model.size();
  std::vector<Interval> found(values.size());
  std::vector<double> middles(size);
  parallel_ranges(Index(values.size()), 4096, problem_.options.threads, [&](Index k, Index last) {
    for (; k < last; ++k) {
      const double end = request_.intervals ? values[k] : kNone;  // there may be no noise
      Interval& r = found[k] = {values[k], end, end, 0 * end, plain.empty() ? kNone : plain[k]};
      if (rule && k >= bootstrap_->first) rule->apply(k, r);
      if (k < size) middles[k] = r.value;
      if (!corrects_x_ && (k < size || readout_.follows_x(k - size))) r.value = values[k];
      if (rule) r.low = std::min(r.low, r.value), r.high = std::max(r.high, r.value);
    }
  });
  if (problem_.model.state().structure->distribution) {
    const double sum = std::accumulate(found.begin(), found.begin() + size, 0.0,
                                       [](double s, auto& r) { return s + r.value; });
    for (Index k = 0; k < Index(found.size()); ++k) {
      Interval& r = found[k];
      if (k < size || readout_.is_value(k - size))
        r.value /= sum, r.low = std::min(r.low, r.value), r.high = std::max(r.high, r.value);
    }
  }
  solution.quantities.assign(found.begin() + size, found.end());
  if (rule) readout_.balance(middles, solution.quantities);
  readout_.mark_unjoined(solution);
  readout_.find_currents(*centre_.system, centre_.readings, problem_.options.threads, solution);
  const auto column = [&](double Interval::* part, double level) {
    std::vector<double> entries(std::isnan(found[0].*part) ? 0 : size);
    for (size_t i = 0; i < entries.size(); ++i) entries[i] = found[i].*part + level;
    return entries;
  };
  const double level = forcing_.drive.level;
  solution.x = column(&Interval::value, level), solution.plain = column(&Interval::plain, level);
  solution.low = column(&Interval::low, level), solution.high = column(&Interval::high, level);
  solution.deviation = column(&Interval::deviation, 0);
  return solution;
}

Model as_stationary(const Model& chain, Request& request, const Options& options) {
  const Method method = request.method.value_or(Automatic());
  require(std::holds_alternative<Automatic>(method) || std::holds_alternative<Posterior>(method) ||
              std::holds_alternative<Naive>(method),
          "method is ", method_name(method),
          "; a stationary distribution takes auto, posterior or naive");
  return restructured(chain, chain.state().structure->stationary(
                                 chain.parameters(), request.load.sources, options.solver));
}

}  // namespace opshift::detail
