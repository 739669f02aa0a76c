#include "estimate/intervals.hpp"

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

// Over a large scan, chance averages out and bias does not. So from these numbers of cells on,
// eight samples find the bias well enough, and then four.
constexpr Index kLargeScan = 1 << 16, kHugeScan = 1 << 19;

// For each sampled reading, the RMS of its positions under these sets of measured values. Empty for
// none.
std::vector<double> moves(const Subject& subject,
                          const std::vector<std::vector<double>>& alternatives, int threads) {
  std::vector<double> found(alternatives.empty() ? 0 : subject.readings() - subject.first, 0.0);
  for (const std::vector<double>& values : alternatives) {
    const std::vector<double> readings = subject.read(values, threads);
    for (Index k = subject.first; k < subject.readings(); ++k) {
      const double move = subject.scale(k).position(readings[k]);
      double& own = found[k - subject.first];
      own = std::hypot(own, move / std::sqrt(double(alternatives.size())));
    }
  }
  return found;
}

}  // namespace

void check(Precision precision, const Options& options, bool intervals) {
  require(precision.level > 0 && precision.level < 1, mention::Argument{"level"}, " is ",
          precision.level, "; it must be between 0 and 1, such as 0.9");
  require(precision.rtol >= 0 && std::isfinite(precision.rtol), mention::Argument{"rtol"}, " is ",
          precision.rtol, "; it must be positive and finite");
  require(!intervals || options.samples != 1, mention::Argument{"samples"},
          " is 1; an interval needs two or more");
}

Precision settled(Precision asked, double usual_rtol, const Ensemble& ensemble, Options& options) {
  if (asked.rtol > 0) return asked;
  const Index cells = ensemble.parameter_count();
  if (!ensemble.doubt().one_truth || cells < kLargeScan) return {asked.level, usual_rtol};
  const Index few = cells < kHugeScan ? 8 : 4;
  if (options.samples == 0) options.samples = std::min(few, options.max_samples);
  return {asked.level, 1};
}

bool uncertain(const Model& model) { return noisy(model) || model.state().transfer.error > 0; }

std::vector<Interval> unsampled(Span values, Span plain, Index from, double level, bool intervals) {
  std::vector<Interval> found;
  found.reserve(values.size() - from);
  for (Index k = from; k < values.size(); ++k) {
    const double end = intervals ? values[k] : kNone;
    found.push_back({values[k], end, end, 0 * end, plain.size() ? plain[k] : kNone});
    found.back().level = level;
  }
  return found;
}

void sample_intervals(const Bootstrap& bootstrap, Span plain, Precision precision,
                      const Options& options, int threads, const BlockSource& blocks,
                      std::vector<Interval>& intervals, Report& report) {
  Stopwatch sampling;
  Options sampled = options;
  sampled.rtol = precision.rtol;
  std::vector<Progress> history = report.history;  // the method's
  const Moments moments = sample(bootstrap, sampled, threads, blocks, report);
  report.history = std::move(history);
  report.sampling_seconds += sampling.lap();
  report.threads = threads;

  const Subject& subject = bootstrap.subject;
  const Ensemble& ensemble = bootstrap.ensemble;
  const std::vector<double> positions = bootstrap.plain_positions(plain, options.threads),
                            shifts = moves(subject, ensemble.shifted(), options.threads),
                            rivals = moves(subject, ensemble.rivals(), options.threads);
  const Confidence confidence(precision.level, moments.count);
  const Doubt doubt = ensemble.doubt();
  const Index skipped = subject.readings() - Index(intervals.size());
  const auto apply_rule = [&](Index k) {
    Errors errors = bootstrap.errors(moments, k);
    errors.rival = rivals.empty() ? 0 : rivals[k - subject.first];
    errors.transfer = shifts.empty() ? 0 : shifts[k - subject.first];
    Interval& own = intervals[k - skipped];
    own = combine(errors, positions.empty() ? kNone : positions[k - subject.first], doubt,
                  confidence, subject.scale(k));
    const auto [low, high] = subject.range(k);
    for (double* number : {&own.value, &own.low, &own.high})
      *number = std::clamp(*number, low, high);
    own.plain = plain.size() ? plain[k] : kNone;
    own.level = precision.level, own.samples = moments.count, own.least = low, own.most = high;
    own.power = subject.scale(k).linear();
  };
  parallel_ranges(subject.readings() - subject.first, 4096, options.threads,
                  [&](Index k, Index last) {
                    for (; k < last; ++k) apply_rule(subject.first + k);
                  });
}

}  // namespace opshift::detail
