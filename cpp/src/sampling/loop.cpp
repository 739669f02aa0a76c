#include "sampling/loop.hpp"

#include <cmath>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr Index kLargestRound = 2048;  // bounds the memory for blocks that wait to be merged

// The samples of one round. Blocks with a field are large, and only a few may wait.
Index largest_round(const Estimator& estimator, int threads) {
  const Index blocks = std::max<Index>(threads, (Index(1) << 20) / (estimator.field_rows() + 1));
  return std::min(kLargestRound, estimator.samples_at_once() * blocks);
}

// 16, 32, 48, ..., and later steps of about a quarter.
Index next_check(Index count) {
  return count +
         std::clamp(count / 4 / kFewestSamples * kFewestSamples, kFewestSamples, kLargestRound);
}

}  // namespace

std::vector<Moments> LocalBlocks::operator()(Index first, Index last) {
  const Index size = estimator_.samples_at_once();
  std::vector<Moments> blocks((last - first + size - 1) / size);
  parallel_for(Index(blocks.size()), int(workers_.size()), [&](Index block, int thread) {
    if (!workers_[thread]) workers_[thread] = estimator_.worker();
    const Index start = first + block * size;
    const SampleRange range{start, int(std::min(size, last - start))};
    std::vector<Lanes> columns(estimator_.width());
    workers_[thread]->run(range, columns);
    blocks[block] = Moments(columns, range.count);
    workers_[thread]->write_field(blocks[block]);
    for (const double value : blocks[block].scatter) {
      require(std::isfinite(value), "the sums of samples ", start, " to ", start + range.count - 1,
              " are not finite; the parameters, matrices and right-hand sides must be finite, and "
              "within about 1e-70 to 1e70");
    }
    finished_ += range.count;
  });
  return blocks;
}

Moments sample(const Estimator& estimator, const Options& options, int threads,
               const BlockSource& remote, Report& report) {
  LocalBlocks local(estimator, threads);
  Progress progress;
  const auto keep_going = [&] {
    progress.samples = std::max(progress.samples, local.finished());
    return !options.progress || options.progress(progress);
  };
  const Watch watch(keep_going);

  const bool fixed = options.samples > 0;
  const Index limit = fixed ? options.samples : options.max_samples;
  const Index round = largest_round(estimator, remote ? std::max(threads, 16) : threads);
  Moments moments;
  report.history.clear();
  for (Index check = kFewestSamples; moments.count < limit;) {
    const Index first = moments.count;
    const Index last = std::min({limit, first + round, fixed ? limit : check});
    const bool checks = last == std::min(check, limit);
    for (Moments& block : remote ? remote(first, last) : local(first, last)) {
      require(block.count > 0 && int(block.means.size()) == estimator.width() &&
                  Index(block.field_means.size()) == estimator.field_rows(),
              "executor: a worker returned the sums of another method");
      moments.merge(std::move(block));
      if (moments.count < std::min(check, limit)) continue;
      report.history.push_back(progress = estimator.progress(moments));
      check = next_check(check);
    }
    if (!keep_going()) throw Cancelled();
    if (!checks && last < limit) continue;
    report.converged = estimator.precision(moments) <= options.rtol;
    if (!fixed && report.converged) break;
  }

  report.samples = moments.count;
  report.steps_per_sample = moments.means[kSteps];
  report.factorised_samples = std::llround(moments.means[kFactorised] * double(moments.count));
  if (moments.means[kMended] > 0) {
    const std::string note = text(
        "in ", std::llround(moments.means[kMended] * double(moments.count)), " of ", moments.count,
        " samples, states that could not reach the ground, or the other states, kept the rows that "
        "they were drawn from");
    add_note(note, report);
    if (moments.means[kMended] > 0.25)
      report.warnings.push_back(
          {Warning::Kind::kNearlySingular, note + ". The way there rests on very few "
                                                  "counts, and errors may be larger than stated"});
  }
  if (!fixed && !report.converged) {
    report.warnings.push_back({Warning::Kind::kSampleLimit,
                               text("stopped at max_samples = ", limit, " before reaching rtol = ",
                                    options.rtol, ": ", estimator.shortfall(moments))});
  }
  return moments;
}

}  // namespace opshift::detail
