#include "prior/contrast.hpp"

#include <Eigen/Core>
#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

using Counts = Eigen::ArrayXd;
constexpr int kBins = Contrast::kBins, kSharpenings = 80;
constexpr double kMomentum = 0.9;  // with which each sharpening does the work of ten
constexpr double kLeast = 1e-3;    // of a bin's count, so that it can grow again
// By how much the logarithm of a histogram's likelihood may fall short of the best. The calibration
// benchmark's tuning set chose these.
constexpr double kSlack = 10, kSlackPerCell = 5e-4;
// The noise is narrowed by one standard error at a time, while that gains this share of the slack.
constexpr double kClearGain = 0.2, kMostNarrowings = 4, kLargestNarrowing = 0.1;
constexpr double kStrayShare = 0.02;  // of the values at each end, which may lie anywhere
constexpr double kPooledBins = 8;     // over which the noise's size is averaged

// The noise's mean and standard deviation in each bin, counted in bins.
using Errors = std::array<std::array<double, 2>, kBins>;

// How well a histogram of true values explains the observed one.
struct Evidence {
  Eigen::MatrixXd blur;  // the chance that a value in the column's bin is observed in the row's
  Counts observed;

  // The errors are taken as normal, and as `width` times their size. The end bins hold all that
  // lies beyond them.
  Evidence(const Contrast::Histogram& seen, const Errors& errors, double width)
      : blur(kBins, kBins), observed(Counts::Map(seen.data(), kBins)) {
    for (int from = 0; from < kBins; ++from) {
      const auto [bias, deviation] = errors[from];
      const double scale = 1 / (std::sqrt(2.0) * width * deviation);
      double below = 0;
      for (int to = 0; to < kBins; ++to) {
        const double up_to = to + 1 < kBins ? std::erfc(scale * (from + bias - to - 0.5)) / 2 : 1;
        blur(to, from) = up_to - below < 1e-30 ? 0 : up_to - below, below = up_to;
      }
    }
  }

  double slack() const { return kSlack + kSlackPerCell * observed.sum(); }
  Counts expected(const Counts& truth) const { return blur * truth.matrix(); }
  double score(const Counts& expected) const {
    return (observed * (expected.max(0.0) + kLeast).log() - expected).sum();
  }
};

// The darkest or the brightest material, such as empty pores. All values beyond `edge` are its one
// value. Both are counted in bins.
struct Phase {
  double edge, value;
  double score;  // of the histogram in which it is so
};

// Merges bins from one end inwards, as far as that explains the observation best.
Phase pure_phase(const Counts& truth, const Evidence& evidence, bool bright) {
  Counts rest = evidence.expected(truth);
  Phase found = {0, 0, std::numeric_limits<double>::lowest()};
  double cells = 0, sum = 0;
  for (int k = 0; k < kBins; ++k) {
    const int bin = bright ? kBins - 1 - k : k;
    cells += truth[bin], sum += truth[bin] * bin;
    rest -= truth[bin] * evidence.blur.col(bin).array();
    const int below = std::min(int(sum / cells), kBins - 2);
    const Eigen::Vector2d shares(below + 1 - sum / cells, sum / cells - below);
    const double score =
        evidence.score(rest + cells * (evidence.blur.middleCols(below, 2) * shares).array());
    if (score > found.score) found = {double(bin + !bright), sum / cells + 0.5, score};
  }
  return found;
}

struct Sharpened {
  Counts counts;
  double best_score;
};

// Sharpens a histogram, step by step, towards the likeliest one (Richardson and Lucy). That one is
// all spikes, so the result is the first that is nearly as likely.
Sharpened sharpened(const Counts& filtered, const Evidence& evidence) {
  std::vector<Counts> path = {filtered + kLeast};
  std::vector<double> scores;
  Counts ahead = path[0];
  for (int step = 0; step < kSharpenings; ++step) {
    const Counts expected = evidence.expected(ahead),
                 ratios = evidence.observed / (expected + kLeast);
    scores.push_back(evidence.score(expected));
    path.push_back((ahead * (evidence.blur.transpose() * ratios.matrix()).array()).max(kLeast));
    const double momentum = std::min(kMomentum, step / (step + 3.0));
    ahead = path[step + 1] * (momentum * (path[step + 1] / path[step]).log()).exp();
  }
  const double best = *std::max_element(scores.begin(), scores.end());
  size_t first = 0;
  while (scores[first] < best - evidence.slack()) ++first;
  // The steps are slow to gather a pure phase into one bin, so its gain is added.
  const Counts& last = path.back();
  return {path[first + 1], pure_phase(last, evidence, false).score +
                               pure_phase(last, evidence, true).score -
                               evidence.score(evidence.expected(last))};
}

// The share that lies below each bin's lower edge, and then 1.
Counts cumulative(const Counts& counts) {
  Counts sums = Counts::Zero(kBins + 1);
  std::partial_sum(counts.data(), counts.data() + kBins, sums.data() + 1);
  return sums / sums[kBins];
}

}  // namespace

Contrast::Contrast(Span observed, double level_error)
    : level_error_(std::min(level_error, kLargestNarrowing)) {
  std::vector<double> values(observed.begin(), observed.end());
  const auto ranked = [&](Index rank) {
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
  };
  const Index last = observed.size() - 1, few = Index(std::ceil(kStrayShare * double(last)));
  const double low = ranked(few), high = ranked(last - few), margin = std::max(high - low, 0.0) / 2;
  // Magnitudes never reach zero, though their truth may.
  lowest_ = std::max(std::min(ranked(0), 0.0), low - margin);
  bin_width_ = std::max(std::min(ranked(last), high + margin) - lowest_, 0.0) / kBins;
  require(bin_width_ < 1e100,
          "the measured values overflow; scale them down, or mask those that mean no data");
}

double Contrast::tamed(double value) const {
  return std::clamp(value, lowest_ - kBins * bin_width_, lowest_ + 2 * kBins * bin_width_);
}

int Contrast::bin(double value) const {
  return bin_width_ > 0 && !std::isnan(value)
             ? int(std::clamp((value - lowest_) / bin_width_, 0.0, kBins - 1.0))
             : 0;
}

void Contrast::learn(double value, double error, bool biased) {
  const int own = bin(value);
  sums_[own] += biased ? error : 0, squares_[own] += error * error, ++errors_[own];
}

std::array<double, 2> Contrast::noise(int bin) const {
  const auto mean = [&](const Histogram& sums, double reach) {
    double sum = 0, errors = 1e-300;
    for (int other = 0; other < kBins; ++other) {
      const double weight = std::exp(-std::abs(other - bin) / reach);
      sum += weight * sums[other], errors += weight * errors_[other];
    }
    return sum / errors;
  };
  Histogram scatter = squares_;  // around each bin's own mean
  for (int k = 0; k < kBins; ++k) scatter[k] -= sums_[k] * sums_[k] / std::max(errors_[k], 1.0);
  const double variance = mean(scatter, kPooledBins);
  return {mean(sums_, 1) / bin_width_, std::sqrt(std::max(variance, 0.0)) / bin_width_ + 1e-9};
}

void Contrast::restore(const Histogram& observed, const Histogram& filtered, double purity,
                       Index count, int threads, double* values) const {
  if (bin_width_ == 0) return;
  Errors errors;
  // Restoring means nothing where the bins are wider than the noise, so it fades out there.
  Histogram shares;
  Counts start = Counts::Zero(kBins);  // the filtered histogram, less the noise's bias
  int reached = 0;
  for (int from = 0; from < kBins; ++from) {
    const auto [bias, deviation] = errors[from] = noise(from);
    shares[from] = std::clamp(deviation - 1, 0.0, 1.0);
    for (; reached < kBins && reached < from + bias + 0.5; ++reached)
      start[from] += filtered[reached];
  }
  for (; reached < kBins; ++reached) start[kBins - 1] += filtered[reached];

  // Overstated noise is wider than the observed peaks, and sharpening would then gather all values
  // into spikes. So the noise is narrowed, as far as its level is in doubt and the histogram asks.
  Evidence evidence(observed, errors, 1);
  Sharpened found = sharpened(start, evidence);
  for (int step = 1; step <= kMostNarrowings && level_error_ > 0; ++step) {
    Evidence narrower(observed, errors, 1 - step * level_error_);
    Sharpened other = sharpened(start, narrower);
    if (other.best_score < found.best_score + kClearGain * evidence.slack()) break;
    evidence = std::move(narrower), found = std::move(other);
  }
  const Counts before = Counts::Map(filtered.data(), kBins), &after = found.counts;
  const Counts has = cumulative(before), wanted = cumulative(after);
  const Phase dark = pure_phase(after, evidence, false), bright = pure_phase(after, evidence, true);
  std::array<Index, kBins> landings;  // the bin to which each bin's lower edge goes
  for (int own = 0; own < kBins; ++own)
    landings[own] =
        std::lower_bound(wanted.data() + 1, wanted.data() + kBins, has[own]) - wanted.data() - 1;
  const auto move = [&](Index i) {
    const int own = bin(values[i]);
    const double within = std::clamp((values[i] - lowest_) / bin_width_ - own, 0.0, 1.0);
    const double rank = (1 - within) * has[own] + within * has[own + 1];
    Index to = landings[own];
    while (to + 1 < kBins && wanted[to + 1] < rank) ++to;
    const double place = double(to) + (rank - wanted[to]) / (wanted[to + 1] - wanted[to]);
    const double pure = place <= dark.edge     ? dark.value
                        : place >= bright.edge ? bright.value
                                               : place;
    values[i] += shares[own] * bin_width_ * (place + purity * (pure - place) - own - within);
  };
  parallel_ranges(count, 1 << 16, threads, [&](Index i, Index last) {
    for (; i < last; ++i) move(i);
  });
}

}  // namespace opshift::detail
