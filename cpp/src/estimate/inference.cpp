#include "estimate/inference.hpp"

#include "model/refined_currents.hpp"
#include "response/chain_bounds.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "shift/posterior.hpp"

namespace opshift::detail {
namespace {

// Sampling stops when the intervals' widths are known to this share of themselves.
constexpr double kWidthError = 0.15, kLargeModelsWidthError = 0.2;

// Gives an interval another value, and stretches it if that lies outside.
void move_value(double value, Interval& interval) {
  interval.value = value;
  interval.low = std::min(interval.low, value), interval.high = std::max(interval.high, value);
}

// An iteration's relative error, where x is not what was asked for.
constexpr double kQuantitiesAccuracy = 1e-8;
// Samples that need more bytes than this are taken one after another, each on all threads.
constexpr double kLargestSideBySide = 5e8;

// A factor may cost more if it serves all the samples, as it does without a transfer, or many
// solves.
Use use_of(const Settings& settings, bool sampled) {
  bool many = sampled || settings.size() > 2;
  for (const auto& response : settings.back()->responses)
    many |= response->reads() == Response::Reads::kMatrix;
  return many && !maps(settings[0]->model) ? Use::kIntervals : Use::kAlone;
}

// Whether a part that is cut off has sources which do not cancel, and so have nowhere to go.
bool strands(Span sources, const LooseParts& loose) {
  std::vector<double> sums(loose.count, 0.0), sizes = sums;
  for (Index i = 0; loose.count > 0 && i < sources.size(); ++i) {
    if (const int part = loose.part[i]; part >= 0)
      sums[part] += sources[i], sizes[part] += std::abs(sources[i]);
  }
  for (int part = 0; part < loose.count; ++part) {
    if (std::abs(sums[part]) > 1e-9 * sizes[part]) return true;
  }
  return false;
}

void scale_to_sum_of_one(std::vector<Interval>& shares) {
  double sum = 0;
  for (const Interval& share : shares) sum += share.value;
  for (Interval& share : shares) move_value(share.value / sum, share);
}

// Appends one part of each interval, unless it is NaN.
void append(const std::vector<Interval>& x, double Interval::* part, std::vector<double>& column) {
  if (std::isnan(x[0].*part)) return;
  for (const Interval& entry : x) column.push_back(entry.*part);
}

}  // namespace

Inference::Inference(Settings settings, const Request& request, const Options& options,
                     bool gives_x)
    : settings_(std::move(settings)),
      problem_{settings_[0]->model, nullptr, options, {}},
      precision_{request.level, request.rtol},
      intervals_(request.intervals),
      gives_x_(gives_x),
      intervals_of_x_(gives_x && !request.quantities_only && request.intervals),
      accuracy_(request.quantities_only ? kQuantitiesAccuracy : System::kAccuracy) {
  problem_.options.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(problem_.options));
  const Model& model = problem_.model;
  const Structure& structure = settings_[0]->structure;
  const Method wanted = request.method.value_or(Automatic());
  const bool automatic = std::holds_alternative<Automatic>(wanted);
  const bool samples = intervals_ && uncertain(model);
  const Method method = resolve(wanted, model, samples ? Aim::kIntervals : Aim::kEstimate);
  const std::string why_not = obstacle(model);
  const bool denoises =
      std::holds_alternative<Posterior>(method) && why_not.empty() && noisy(model);
  keeps_methods_x_ = gives_x && !denoises && !automatic;
  problem_.use = use_of(settings_, samples);
  const Index kept_loads = intervals_of_x_ ? Index(settings_.size()) : 0;
  Reserve reserve{samples ? Solutions::worker_bytes(model, denoises, kept_loads) : 0, denoises,
                  problem_.use};
  const std::shared_ptr<const System> system = factorise(method, denoises, reserve);
  const double usual = model.size() >= kLargeModel ? kLargeModelsWidthError : kWidthError;
  precision_ = settled(precision_, usual, *ensemble_, problem_.options);

  if (automatic && !denoises) report_.note = why_not.substr(0, why_not.find(';'));
  if (!intervals_ && noisy(model) && !std::holds_alternative<Naive>(method)) {
    add_note(denoises ? "without samples, the quantities' remaining bias is not corrected"
                      : "without samples no bias is corrected, so flows and resistances are the "
                        "plain solve's",
             report_);
  }
  if (samples && !denoises) report_.warnings = objections_without_posterior(model);
  const auto stranded = [&](const auto& one) {
    return strands(one->forcing.sources, system->loose());
  };
  if ((maps(model) || !structure.has_edges) &&
      std::any_of(settings_.begin(), settings_.end(), stranded)) {
    report_.warnings.push_back(warning(
        Warning::Kind::kUnjoined, mention::Code{"stranded"},
        "some sources lie in parts that coefficients of zero cut off, so what they supply cannot "
        "leave. It is left out, and x means nothing in those parts"));
  }

  solutions_.emplace(settings_, system, problem_.options, samples, intervals_of_x_, accuracy_);
  solutions_->denoised = denoises;
  if (!samples || solutions_->first == solutions_->readings()) return;
  bootstrap_.emplace(*solutions_, *ensemble_);
  if (solutions_->one_by_one) reserve.bytes += 2 * system->factor_bytes;
  sampling_threads_ = sampling_threads(problem_.options, *system, reserve);
  if (solutions_->one_by_one && reserve.bytes > kLargestSideBySide) sampling_threads_ = 1;
  bootstrap_->threads_in_sample = problem_.options.threads / sampling_threads_;
}

std::shared_ptr<const System> Inference::factorise(const Method& method, bool denoises,
                                                   Reserve reserve) {
  report_ = blank_report(method, problem_.options);
  Stopwatch learning;
  const auto posterior = denoises ? fit_posterior(problem_, report_) : nullptr;
  report_.sampling_seconds = learning.lap();
  report_.denoised = std::vector<double>();  // `run` adds them last, to spare the memory
  ensemble_.emplace(problem_.model, posterior, problem_.options.seed);
  if (denoises) {
    auto system = mean_system(problem_, *posterior, reserve);
    describe(*system, true, report_);
    return system;
  }
  Options fitting = problem_.options;
  fitting.samples = 0;  // that number is for the intervals
  const Load load = joined_load();
  job_.emplace(problem_.model, gives_x_ ? method : Naive(), fitting, &load,
               std::min(reserve.use, Use::kOneLoad));
  require_room(job_->observed()->analysis(), reserve, fitting.solver.max_memory, true);
  return job_->observed();
}

Load Inference::joined_load() const {
  Load load{{}, settings_[0]->load.boundary};
  for (const auto& one : settings_)
    load.sources.insert(load.sources.end(), one->load.sources.begin(), one->load.sources.end());
  return load;
}

std::vector<Moments> Inference::blocks(Index first, Index last) const {
  require(bool(bootstrap_), "there are no such samples to draw");
  const Watch watch(keep_going(problem_.options));
  return LocalBlocks(*bootstrap_, sampling_threads_)(first, last);
}

std::vector<Moments> Inference::method_blocks(int stage, Index first, Index last) const {
  require(bool(job_), "there are no such samples to draw");
  return job_->blocks(stage, first, last);
}

Currents Inference::currents() const {
  Currents all;
  for (size_t load = 0; settings_[0]->structure.has_edges && load < settings_.size(); ++load) {
    Currents own = refined_currents(solutions_->system(), settings_[load]->forcing,
                                    solutions_->x(solutions_->centre, load));
    if (settings_.size() == 1) return own;
    all.unknowns.insert(all.unknowns.end(), own.unknowns.begin(), own.unknowns.end());
    all.ground.insert(all.ground.end(), own.ground.begin(), own.ground.end());
  }
  return all;
}

std::vector<double> Inference::read_plainly() const {
  try {
    bool fresh = false;
    const auto observed = observed_system(problem_.model, problem_.options.solver,
                                          problem_.options.threads, {0, 0, problem_.use}, fresh);
    // Counts of zero can cut a floating graph, and the pseudo-inverse would hide that.
    if (!maps(problem_.model) && observed->structure().has_edges &&
        observed->loose_parts() > solutions_->system().loose_parts())
      return {};
    return solutions_->read(*observed, problem_.options.threads, accuracy_);
  } catch (const NotPositiveDefiniteError&) {
    return {};
  }
}

// A shift changes x and not the matrix, so numbers that read the matrix stay the centre's.
std::vector<double> Inference::read_by_method(const Remote& remote, Report& report) const {
  report = report_;
  if (!job_) return {};
  const ShiftedInverse inverse = job_->run(remote).inverse;
  report = inverse.report();
  add_note(report_.note, report);
  report.warnings.insert(report.warnings.end(), report_.warnings.begin(), report_.warnings.end());
  if (!gives_x_ || settings_[0]->structure.distribution || report.method == "naive" ||
      !noisy(problem_.model))
    return {};

  const Load load = joined_load();
  std::vector<double> x = inverse.solve(load.sources, load.boundary);
  for (double& entry : x) entry -= settings_[0]->forcing.drive.level;
  return solutions_->read_solutions(std::move(x));
}

std::vector<Interval> Inference::intervals(Span values, Span plain, Index from,
                                           const BlockSource& blocks, Report& report) const {
  std::vector<Interval> found = unsampled(values, plain, from, precision_.level, intervals_);
  report.samples = report.factorised_samples = 0;
  report.steps_per_sample = 0, report.converged = true;
  if (!bootstrap_) return found;
  sample_intervals(*bootstrap_, plain, precision_, problem_.options, sampling_threads_, blocks,
                   found, report);
  if (!maps(problem_.model) || solutions_->entries == solutions_->readings()) return found;
  if (const std::vector<double> halved = at_half_resolution(problem_.model); !halved.empty()) {
    const std::vector<double> coarse = solutions_->read(halved, problem_.options.threads);
    for (size_t k = 0; k < found.size(); ++k) found[k].coarse = coarse[from + k];
  }
  return found;
}

Inference::Result Inference::run(const Remote& remote, const BlockSource& blocks,
                                 Wanted wanted) const {
  const Watch watch(keep_going(problem_.options));
  Result result;
  const std::vector<double> shifted = read_by_method(remote, result.report);
  std::vector<double> undenoised = solutions_->denoised ? read_plainly() : std::vector<double>();
  const Span centre = solutions_->centre, values = shifted.empty() ? centre : Span(shifted);
  const Span plain = solutions_->denoised ? Span(undenoised) : centre;
  const Index size = problem_.model.size(), from = intervals_of_x_ ? 0 : solutions_->entries;
  const double level = settings_[0]->forcing.drive.level;
  const std::vector<Interval> found = intervals(values, plain, from, blocks, result.report);
  const auto at = [&](Index reading) { return found.begin() + (reading - from); };

  for (size_t load = 0; load < settings_.size(); ++load) {
    const Setting& setting = *settings_[load];
    const Index first = Index(load) * size;
    std::vector<Interval> x;
    if (intervals_of_x_) x.assign(at(first), at(first + size));
    const Range bounds = chain_bounds(setting);
    for (Interval& e : x) {
      for (double* part : {&e.value, &e.low, &e.high, &e.plain, &e.coarse, &e.least, &e.most})
        *part += level;
      confine(e, bounds);
    }
    if (setting.structure.distribution) scale_to_sum_of_one(x);

    const Solved solved{solutions_->system(), solutions_->x(solutions_->centre, load),
                        problem_.options.threads};
    std::vector<Outcome>& outcomes = result.outcomes.emplace_back();
    for (size_t r = 0; r < setting.responses.size(); ++r) {
      const Index start = solutions_->start(load, r);
      Outcome& outcome = outcomes.emplace_back(Outcome{wanted});
      outcome.numbers.assign(at(start), at(solutions_->start(load, r + 1)));
      setting.responses[r]->finish(solved, x, outcome);
      if (!keeps_methods_x_ || setting.responses[r]->reads() != Response::Reads::kSolution)
        continue;
      for (size_t k = 0; k < outcome.numbers.size(); ++k)
        move_value(values[start + k], outcome.numbers[k]);
    }

    if (gives_x_) {
      const System& system = solutions_->system();
      for (auto& [name, own] : setting.structure.fields(solved.base, system.parameters()))
        result.fields[name].insert(result.fields[name].end(), own.begin(), own.end());
    }
    if (x.empty()) continue;
    for (Index i = 0; keeps_methods_x_ && i < size; ++i)
      move_value(values[first + i] + level, x[i]);
    append(x, &Interval::value, result.x);
    append(x, &Interval::low, result.low);
    append(x, &Interval::high, result.high);
    append(x, &Interval::deviation, result.deviation);
  }
  if (!gives_x_) return result;
  if (solutions_->denoised) result.report.denoised = *ensemble_->posterior()->belief.mean;
  if (!intervals_of_x_) result.x.assign(values.begin(), values.begin() + solutions_->entries);
  for (Index i = 0; !intervals_of_x_ && i < solutions_->entries; ++i) result.x[i] += level;
  solutions_->denoised ? result.plain = std::move(undenoised) : result.plain = solutions_->centre;
  if (!result.plain.empty()) result.plain.resize(solutions_->entries);
  for (double& entry : result.plain) entry += level;
  return result;
}

}  // namespace opshift::detail
