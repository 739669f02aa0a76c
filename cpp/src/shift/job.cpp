#include "shift/job.hpp"

#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

constexpr int kMostThreads = 1024;

// For the plain solve; and for Automatic, which `resolve` has replaced.
template <class Plain>
Needs check(const Model&, const Plain&) {
  Needs needs;
  needs.any_matrix = true;
  return needs;
}
template <class Plain>
std::unique_ptr<Correction> make_correction(const Problem&, const Plain&) {
  return nullptr;
}

void check_options(const Options& o, int size) {
  require(o.samples >= 0, "samples is ", o.samples, "; it must be positive, or 0 to stop at rtol");
  require(o.rtol > 0 && std::isfinite(o.rtol), "rtol is ", o.rtol,
          "; it must be positive and finite");
  require(o.max_samples >= kFewestSamples, "max_samples is ", o.max_samples,
          "; it must be at least ", kFewestSamples);
  require(o.probes > 0, "probes is ", o.probes, "; it must be positive");
  require(o.threads >= 0 && o.threads <= kMostThreads, "threads is ", o.threads,
          "; it must be from 1 to ", kMostThreads);
  require(o.solver.max_memory >= 0, "max_memory is ", o.solver.max_memory, "; it must be positive");
  const SecondMoment& moment = o.second_moment;
  require(bool(moment.factor) + bool(moment.sampler) + moment.white <= 1,
          "second_moment has more than one of factor, sampler and white; set one");
  if (moment.factor) {
    require(moment.factor->rows() == size, "second_moment has ", moment.factor->rows(),
            " rows; the model has ", size, " unknowns");
  }
}

Report blank_report(const Method& method, const Options& options) {
  Report report;
  report.method = method_name(method);
  report.seed = options.seed;
  report.threads = options.threads;
  report.instruction_set = kernels().name;
  return report;
}

double worker_bytes(const Structure& structure, Index rows) {
  return 8.0 * kLanes * double(rows + structure.parameter_count + structure.lane_rows);
}

int sampling_threads(const Options& options, const System& system, Reserve reserve) {
  const Analysis* analysis = system.analysis();
  double room = options.threads * reserve.bytes > 64e6 ? free_memory()
                                                       : std::numeric_limits<double>::infinity();
  if (options.solver.max_memory > 0)
    room = std::min(room, options.solver.max_memory - (analysis ? analysis->bytes() : 0));
  room -= reserve.total(analysis) - reserve.bytes;
  return int(std::clamp(room / reserve.bytes, 1.0, double(options.threads)));
}

std::function<bool()> keep_going(const Options& options) {
  return [&options] { return !options.progress || options.progress({}); };
}

void describe(const System& system, bool fresh, Report& report) {
  const Analysis* analysis = system.analysis();
  report.ordering = analysis ? analysis->ordering : "none";
  report.factor_bytes = Index(system.factor_bytes);
  report.solver = system.solver_name;
  report.analysis_seconds = fresh ? system.analysis_seconds : 0;
  report.factor_seconds = fresh ? system.factor_seconds : 0;
}

void check_square(const OperatorPtr& matrix, int size, const char* name) {
  if (!matrix) return;
  require(matrix->rows() == size && matrix->columns() == size, name, " is ", matrix->rows(), " x ",
          matrix->columns(), "; the model has ", size, " unknowns");
}

Job::Job(const Model& given, const Method& wanted, const Options& options, const Load* load,
         Use least)
    : problem_{given, nullptr, options, {}} {
  const Model& model = problem_.model;
  check_options(options, model.size());
  const bool symmetric = model.state().structure->symmetric;
  const Method method =
      resolve(wanted, model, load && !options.second_moment.white ? Aim::kLoad : Aim::kInverse);
  // Only the posterior works in the measured values. A shift sees the coefficients and their noise.
  if (!std::holds_alternative<Posterior>(method) && !std::holds_alternative<Naive>(method))
    problem_.model = of_coefficients(given);
  const Needs needs = std::visit([&](const auto& m) { return check(model, m); }, method);
  require(symmetric || needs.any_matrix, "the method ", method_name(method),
          " needs a symmetric matrix; for this model use the default, rs, gs or posterior");
  const int threads = problem_.options.threads = allowed_threads(options.threads);
  report_ = blank_report(method, problem_.options);

  if (maps(given) && std::holds_alternative<Automatic>(wanted))
    report_.note = "no correction applied: a model with a transfer needs the samples of estimate";

  const SecondMoment& moment = options.second_moment;
  report_.fitted_for = moment.factor || moment.sampler ? "second_moment" : "white loads";
  idle_ = (needs.rows == 0 && !needs.own_matrix) || model.noise()->traits().silent;
  if (load) take_load(*load, needs);
  problem_.use = std::max(problem_.use, least);
  if (idle_ && needs.own_matrix)
    report_.denoised.assign(model.parameters().begin(), model.parameters().end());
  const auto make = [&](const auto& m) { return make_correction(problem_, m); };
  if (!idle_ && needs.own_matrix) {
    correction_ = std::visit(make, method);
    return;
  }
  const Watch watch(keep_going(problem_.options));
  bool fresh = false;
  const Reserve reserve{idle_ ? 0 : worker_bytes(*model.state().structure, needs.rows),
                        idle_ ? 0 : needs.factors - 1, problem_.use};
  problem_.observed = observed_system(model, options.solver, threads, reserve, fresh);
  describe(*problem_.observed, fresh, report_);
  if (idle_) {
    report_.predicted_reduction = 0;
    return;
  }

  sampling_threads_ = report_.threads =
      sampling_threads(problem_.options, *problem_.observed, reserve);
  correction_ = std::visit(make, method);
}

void Job::take_load(const Load& load, const Needs& needs) {
  if (Index(load.sources.size()) <= 2 * Index(problem_.model.size()))
    problem_.use = idle_ || needs.rows == 0 ? Use::kAlone : Use::kOneLoad;
  Question question(*problem_.model.state().structure, load);
  const bool driven = !question.boundary.drive.idle();
  const SecondMoment& moment = problem_.options.second_moment;
  if (!idle_ && question.sourceless && !(driven && needs.corrects_boundary)) {
    idle_ = true;
    report_.note = driven ? "no correction applied: the load has no sources, and this method "
                            "cannot correct what boundary values drive"
                          : "no correction applied: this load's solution does not depend on the "
                            "noise";
  } else if (!idle_ && driven && !needs.corrects_boundary) {
    report_.note = "no correction applied to the part that the boundary values drive";
  }
  if (!question.sourceless && (moment.factor || moment.sampler || moment.white)) return;
  report_.fitted_for = "this load";
  problem_.options.second_moment = {};
  if (!idle_) problem_.question = std::move(question);
}

Job::Result Job::run(const Remote& remote) const {
  if (idle_) return {restore({}), {}};
  Report report = report_;
  Stopwatch watch;
  if (problem_.observed && problem_.model.noise()->traits().heavy_inverse) {
    report.warnings.push_back(
        {Warning::Kind::kInfiniteMoment,
         "the inverse of this noise has an infinite second moment (as gamma noise has from std "
         "0.707), and so has the error on any leaf or chain: beta may not settle, and its standard "
         "error is not to be trusted"});
  }
  const Watch polling(keep_going(problem_.options));
  std::optional<Warning> wild;
  Findings findings = correction_->fit(
      [&](int stage) {
        const Moments moments = sample(correction_->estimator(stage), problem_.options,
                                       sampling_threads_, at_stage(remote, stage), report);
        report.beta = report.history.back().beta;
        report.standard_error = report.history.back().standard_error;
        wild = wild_samples(moments, problem_.question.has_value());
        return moments;
      },
      report);
  if (wild) report.warnings.push_back(*wild);
  if (wild && problem_.question) {
    findings.clear();
    report.note = "no correction applied: nearly singular samples decided the fit";
    report.beta = report.standard_error = 0;
    report.predicted_reduction = 0;
    report.energy_reduction = report.l2_reduction = std::nullopt;
    report.terms.clear();
  }
  report.sampling_seconds = watch.lap();
  const ShiftedInverse inverse = restore(findings);
  report.factor_seconds += watch.lap();
  if (!problem_.observed) describe(*inverse.state()->system(), true, report);
  return {{inverse.state(), std::move(report)}, std::move(findings)};
}

std::vector<Moments> Job::blocks(int stage, Index first, Index last) const {
  require(!idle_ && first >= 0 && first % kLanes == 0 && first < last, "samples ", first, " to ",
          last, " are not a range of blocks of this method");
  const Watch watch(keep_going(problem_.options));
  return LocalBlocks(correction_->estimator(stage), sampling_threads_)(first, last);
}

ShiftedInverse Job::restore(const Findings& findings) const {
  const Watch watch(keep_going(problem_.options));
  if (idle_ || findings.empty()) return {std::make_shared<Inverse>(problem_.observed), report_};
  return {correction_->inverse(findings), report_};
}

}  // namespace opshift::detail
