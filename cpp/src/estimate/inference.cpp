#include "estimate/inference.hpp"

#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "shift/posterior.hpp"

namespace opshift::detail {
namespace {

constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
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

}  // namespace

Inference::Inference(std::unique_ptr<Setting> setting, const Request& request,
                     const Options& options, bool gives_x)
    : setting_(std::move(setting)),
      problem_{setting_->model, nullptr, options, {}},
      level_(request.level),
      rtol_(request.rtol),
      intervals_(request.intervals),
      gives_x_(gives_x) {
  problem_.options.threads = allowed_threads(options.threads);
  const Watch watch(keep_going(problem_.options));
  const Model& model = setting_->model;
  const Structure& structure = setting_->structure;
  const Method wanted = request.method.value_or(Automatic());
  const bool automatic = std::holds_alternative<Automatic>(wanted);
  const bool noisy = !model.noise()->traits().silent || model.state().gaps;
  const bool samples = intervals_ && (noisy || model.state().transfer.error > 0);
  const Method method = resolve(wanted, model, samples ? Aim::kIntervals : Aim::kEstimate);
  const std::string why_not = obstacle(model);
  const bool denoises = std::holds_alternative<Posterior>(method) && why_not.empty() && noisy;
  keeps_methods_x_ = gives_x && !denoises && !automatic;
  const Reserve reserve{
      samples ? worker_bytes(structure, Bootstrap::worker_rows(structure, denoises)) : 0, denoises,
      use_of(model)};
  factorise(method, denoises, reserve);

  if (automatic && !denoises) report_.note = why_not.substr(0, why_not.find(';'));
  if (!intervals_ && noisy && !std::holds_alternative<Naive>(method)) {
    add_note(denoises ? "without samples, the quantities' remaining bias is not corrected"
                      : "without samples no bias is corrected, so flows and resistances are the "
                        "plain solve's",
             report_);
  }
  if (samples && !denoises) report_.warnings = objections_without_posterior(model);

  const System& system = *centre_.system;
  if (maps(model) && strands(setting_->forcing.sources, system.loose())) {
    report_.warnings.push_back(warning(
        Warning::Kind::kUnjoined, mention::Code{"stranded"},
        "some sources lie in parts that coefficients of zero cut off, so what they supply cannot "
        "leave. It is left out, and x means nothing in those parts"));
  }
  std::vector<double> x = setting_->forcing.solve(system);
  if (structure.distribution) setting_->forcing.normalise(system, x);
  for (const auto& response : setting_->responses)
    response->prepare({system, x, problem_.options.threads}, problem_.options,
                      samples && !maps(model));
  centre_.readings = setting_->read(system, std::move(x), problem_.options.threads);
  if (!samples || (setting_->forcing.idle() && setting_->responses.empty())) return;
  bootstrap_.emplace(*setting_, *ensemble_, centre_, gives_x);
  sampling_threads_ = sampling_threads(problem_.options, system, reserve);
}

void Inference::factorise(const Method& method, bool denoises, Reserve reserve) {
  report_ = blank_report(method, problem_.options);
  Stopwatch learning;
  const auto posterior = denoises ? fit_posterior(problem_, report_) : nullptr;
  report_.sampling_seconds = learning.lap();
  ensemble_.emplace(problem_.model, posterior, problem_.options.seed);
  if (denoises) {
    centre_.system = mean_system(problem_, *posterior, reserve);
    return describe(*centre_.system, true, report_);
  }
  Options fitting = problem_.options;
  fitting.samples = 0;  // that number is for the intervals
  job_.emplace(problem_.model, gives_x_ ? method : Naive(), fitting, &setting_->load);
  centre_.system = job_->observed();
  require_room(centre_.system->analysis(), reserve, fitting.solver.max_memory, true);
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
  if (!setting_->structure.edges()) return {};
  return load_currents(*centre_.system, setting_->forcing.drive, centre_.readings);
}

std::vector<double> Inference::read_plainly() const {
  if (!ensemble_->posterior()) return centre_.readings;
  try {
    bool fresh = false;
    const auto observed =
        observed_system(problem_.model, problem_.options.solver, problem_.options.threads,
                        {0, 0, use_of(problem_.model)}, fresh);
    // Counts of zero can cut a floating graph, and the pseudo-inverse would hide that.
    if (!maps(problem_.model) && observed->loose_parts() > centre_.system->loose_parts()) return {};
    return setting_->read(*observed, setting_->forcing.solve(*observed), problem_.options.threads);
  } catch (const NotPositiveDefiniteError&) {
    return {};
  }
}

// A shift changes x and not the matrix, so numbers that read the matrix stay the centre's.
std::vector<double> Inference::read_by_method(const Remote& remote, Report& report) const {
  report = report_;
  std::vector<double> readings = centre_.readings;
  if (!job_) return readings;
  const ShiftedInverse inverse = job_->run(remote).inverse;
  report = inverse.report();
  add_note(report_.note, report);
  report.warnings.insert(report.warnings.end(), report_.warnings.begin(), report_.warnings.end());
  if (!gives_x_ || setting_->structure.distribution) return readings;  // the method is naive

  const std::vector<double> x = inverse.solve(setting_->load.sources, setting_->load.boundary);
  const auto [low, high] = setting_->x_range;
  for (size_t i = 0; i < x.size(); ++i)
    readings[i] = std::clamp(x[i] - setting_->forcing.drive.level, low, high);
  auto next = readings.begin() + Index(x.size());
  for (const auto& response : setting_->responses) {
    std::vector<Lanes> numbers(next, next + Index(response->ranges().size()));
    if (response->reads() == Response::Reads::kSolution)
      response->read({*centre_.system, readings}, numbers.data());
    for (const Lanes& number : numbers) *next++ = number[0];
  }
  return readings;
}

Moments Inference::draw_samples(const BlockSource& blocks, Report& report) const {
  Stopwatch sampling;
  Options options = problem_.options;
  const bool large = problem_.model.size() >= kLargeModel;
  options.rtol = rtol_ > 0 ? rtol_ : large ? kLargeModelsWidthError : kWidthError;
  std::vector<Progress> history = report.history;  // the method's
  Moments moments = sample(*bootstrap_, options, sampling_threads_, blocks, report);
  report.history = std::move(history);
  report.sampling_seconds += sampling.lap();
  report.threads = sampling_threads_;
  return moments;
}

// For each reading, the RMS of its positions under these sets of measured values. Empty for none.
std::vector<double> Inference::moves(const std::vector<std::vector<double>>& alternatives) const {
  if (!bootstrap_ || alternatives.empty()) return {};
  std::vector<double> found(centre_.readings.size(), 0.0);
  for (const std::vector<double>& values : alternatives) {
    const std::vector<double> readings = bootstrap_->read_mapped(values, problem_.options.threads);
    for (size_t k = 0; k < readings.size(); ++k) {
      const double move = bootstrap_->scale(Index(k)).position(readings[k]);
      found[k] = std::hypot(found[k], move / std::sqrt(double(alternatives.size())));
    }
  }
  return found;
}

// A reading that no sample moves keeps its value, with an interval of no width.
std::vector<Interval> Inference::intervals(Span values, const BlockSource& blocks,
                                           Report& report) const {
  const std::vector<double> plain = read_plainly();
  report.samples = report.factorised_samples = 0;
  report.steps_per_sample = 0, report.converged = true;
  const Moments moments = bootstrap_ ? draw_samples(blocks, report) : Moments();
  const std::vector<double> positions =
      bootstrap_ ? bootstrap_->plain_positions(plain) : std::vector<double>();
  const Confidence confidence = bootstrap_ ? Confidence(level_, moments.count) : Confidence();
  const Doubt doubt = ensemble_->doubt();

  const std::vector<double> shifts = moves(ensemble_->shifted()),
                            rival = moves(ensemble_->rivals());
  const std::vector<double> halved =
      bootstrap_ && maps(problem_.model) && !setting_->responses.empty()
          ? at_half_resolution(problem_.model)
          : std::vector<double>();
  const std::vector<double> coarse =
      halved.empty() ? halved : bootstrap_->read_mapped(halved, problem_.options.threads);

  std::vector<Interval> found(values.size());
  parallel_ranges(values.size(), 4096, problem_.options.threads, [&](Index k, Index last) {
    for (; k < last; ++k) {
      const double end = intervals_ ? values[k] : kNone;
      Interval& own = found[k] = {values[k], end, end, 0 * end, kNone};
      if (bootstrap_ && bootstrap_->covers(k)) {
        Errors errors = bootstrap_->errors(moments, k);
        errors.rival = rival.empty() ? 0 : rival[k];
        errors.transfer = shifts.empty() ? 0 : shifts[k];
        own = combine(errors, positions.empty() ? kNone : positions[k], doubt, confidence,
                      bootstrap_->scale(k));
        const auto [low, high] = bootstrap_->range(k);
        for (double* number : {&own.value, &own.low, &own.high})
          *number = std::clamp(*number, low, high);
      }
      if (!plain.empty()) own.plain = plain[k];
      if (!coarse.empty()) own.coarse = coarse[k];
    }
  });
  return found;
}

Inference::Result Inference::run(const Remote& remote, const BlockSource& blocks,
                                 Wanted wanted) const {
  const Watch watch(keep_going(problem_.options));
  Result result;
  const std::vector<double> values = read_by_method(remote, result.report);
  const size_t size = problem_.model.size();
  const double level = setting_->forcing.drive.level;

  std::vector<Interval>& x = result.x = intervals(values, blocks, result.report);
  const std::vector<Interval> numbers(x.begin() + Index(size), x.end());
  x.resize(gives_x_ ? size : 0);
  for (Interval& entry : x) {
    for (double* part : {&entry.value, &entry.low, &entry.high, &entry.plain, &entry.coarse})
      *part += level;
  }
  if (setting_->structure.distribution) scale_to_sum_of_one(x);

  size_t next = 0;
  for (const auto& response : setting_->responses) {
    const size_t first = std::exchange(next, next + response->ranges().size());
    Outcome& outcome = result.outcomes.emplace_back(Outcome{wanted});
    outcome.numbers.assign(numbers.begin() + Index(first), numbers.begin() + Index(next));
    response->finish({*centre_.system, centre_.readings, problem_.options.threads}, x, outcome);
    if (!keeps_methods_x_ || response->reads() != Response::Reads::kSolution) continue;
    for (size_t k = first; k < next; ++k) move_value(values[size + k], outcome.numbers[k - first]);
  }
  for (size_t i = 0; keeps_methods_x_ && i < size; ++i) move_value(values[i] + level, x[i]);
  return result;
}

}  // namespace opshift::detail
