#include "estimate/inference.hpp"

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

// Without a transfer, one factor serves all the samples, so it may cost more.
Use use_of(const Model& model) { return maps(model) ? Use::kOneLoad : Use::kIntervals; }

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
      intervals_of_x_(gives_x && !request.quantities_only) {
  problem_.options.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(problem_.options));
  const Model& model = problem_.model;
  const Structure& structure = settings_[0]->structure;
  if (precision_.rtol == 0)
    precision_.rtol = model.size() >= kLargeModel ? kLargeModelsWidthError : kWidthError;
  const Method wanted = request.method.value_or(Automatic());
  const bool automatic = std::holds_alternative<Automatic>(wanted);
  const bool samples = intervals_ && uncertain(model);
  const Method method = resolve(wanted, model, samples ? Aim::kIntervals : Aim::kEstimate);
  const std::string why_not = obstacle(model);
  const bool denoises =
      std::holds_alternative<Posterior>(method) && why_not.empty() && noisy(model);
  keeps_methods_x_ = gives_x && !denoises && !automatic;
  const Index rows =
      Solutions::worker_rows(structure, denoises, intervals_of_x_ ? Index(settings_.size()) : 1);
  const Reserve reserve{samples ? worker_bytes(structure, rows) : 0, denoises, use_of(model)};
  const std::shared_ptr<const System> system = factorise(method, denoises, reserve);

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
  if ((maps(model) || !structure.edges()) &&
      std::any_of(settings_.begin(), settings_.end(), stranded)) {
    report_.warnings.push_back(warning(
        Warning::Kind::kUnjoined, mention::Code{"stranded"},
        "some sources lie in parts that coefficients of zero cut off, so what they supply cannot "
        "leave. It is left out, and x means nothing in those parts"));
  }

  solutions_.emplace(settings_, system, problem_.options, samples, intervals_of_x_);
  solutions_->denoised = denoises;
  if (!samples || solutions_->first == solutions_->readings()) return;
  bootstrap_.emplace(*solutions_, *ensemble_);
  sampling_threads_ = sampling_threads(problem_.options, *system, reserve);
}

std::shared_ptr<const System> Inference::factorise(const Method& method, bool denoises,
                                                   Reserve reserve) {
  report_ = blank_report(method, problem_.options);
  Stopwatch learning;
  const auto posterior = denoises ? fit_posterior(problem_, report_) : nullptr;
  report_.sampling_seconds = learning.lap();
  ensemble_.emplace(problem_.model, posterior, problem_.options.seed);
  if (denoises) {
    auto system = mean_system(problem_, *posterior, reserve);
    describe(*system, true, report_);
    return system;
  }
  Options fitting = problem_.options;
  fitting.samples = 0;  // that number is for the intervals
  const Load load = joined_load();
  job_.emplace(problem_.model, gives_x_ ? method : Naive(), fitting, &load);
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
  for (size_t load = 0; settings_[0]->structure.edges() && load < settings_.size(); ++load) {
    const Currents own = load_currents(solutions_->system(), settings_[load]->forcing.drive,
                                       solutions_->x(solutions_->centre, load));
    all.unknowns.insert(all.unknowns.end(), own.unknowns.begin(), own.unknowns.end());
    all.ground.insert(all.ground.end(), own.ground.begin(), own.ground.end());
  }
  return all;
}

std::vector<double> Inference::read_plainly() const {
  if (!ensemble_->posterior()) return solutions_->centre;
  try {
    bool fresh = false;
    const auto observed =
        observed_system(problem_.model, problem_.options.solver, problem_.options.threads,
                        {0, 0, use_of(problem_.model)}, fresh);
    // Counts of zero can cut a floating graph, and the pseudo-inverse would hide that.
    if (!maps(problem_.model) && observed->loose_parts() > solutions_->system().loose_parts())
      return {};
    return solutions_->read(*observed, problem_.options.threads);
  } catch (const NotPositiveDefiniteError&) {
    return {};
  }
}

// A shift changes x and not the matrix, so numbers that read the matrix stay the centre's.
std::vector<double> Inference::read_by_method(const Remote& remote, Report& report) const {
  report = report_;
  if (!job_) return solutions_->centre;
  const ShiftedInverse inverse = job_->run(remote).inverse;
  report = inverse.report();
  add_note(report_.note, report);
  report.warnings.insert(report.warnings.end(), report_.warnings.begin(), report_.warnings.end());
  if (!gives_x_ || settings_[0]->structure.distribution || report.method == "naive" ||
      !noisy(problem_.model))
    return solutions_->centre;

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
  const std::vector<double> values = read_by_method(remote, result.report), plain = read_plainly();
  const Index size = problem_.model.size(), from = intervals_of_x_ ? 0 : solutions_->entries;
  const double level = settings_[0]->forcing.drive.level;
  const std::vector<Interval> found = intervals(values, plain, from, blocks, result.report);
  const auto at = [&](Index reading) { return found.begin() + (reading - from); };

  for (size_t load = 0; load < settings_.size(); ++load) {
    const Setting& setting = *settings_[load];
    const Index first = Index(load) * size;
    std::vector<Interval> x;
    if (intervals_of_x_) x.assign(at(first), at(first + size));
    for (Interval& e : x) {
      for (double* part : {&e.value, &e.low, &e.high, &e.plain, &e.coarse, &e.least, &e.most})
        *part += level;
    }
    if (setting.structure.distribution) scale_to_sum_of_one(x);

    const Solved centre{solutions_->system(), solutions_->x(solutions_->centre, load),
                        problem_.options.threads};
    std::vector<Outcome>& outcomes = result.outcomes.emplace_back();
    for (size_t r = 0; r < setting.responses.size(); ++r) {
      const Index start = solutions_->start(load, r);
      Outcome& outcome = outcomes.emplace_back(Outcome{wanted});
      outcome.numbers.assign(at(start), at(solutions_->start(load, r + 1)));
      setting.responses[r]->finish(centre, x, outcome);
      if (!keeps_methods_x_ || setting.responses[r]->reads() != Response::Reads::kSolution)
        continue;
      for (size_t k = 0; k < outcome.numbers.size(); ++k)
        move_value(values[start + k], outcome.numbers[k]);
    }

    if (gives_x_) {
      const System& system = solutions_->system();
      for (auto& [name, own] : setting.structure.fields(centre.base, system.parameters()))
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
  for (Index i = 0; gives_x_ && i < solutions_->entries; ++i) {
    if (!intervals_of_x_) result.x.push_back(values[i] + level);
    if (!plain.empty()) result.plain.push_back(plain[i] + level);
  }
  return result;
}

}  // namespace opshift::detail
