#include "prior/contrast.hpp"

#include <Eigen/Core>
#include <cmath>
#include <numeric>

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
constexpr double kStrayShare = 0.02;  // of the values at each end, which may lie anywhere
constexpr double kPooledBins = 8;     // over which the noise's size is averaged

// How well a histogram of true values explains the observed one.
struct Evidence {
  Eigen::MatrixXd blur;  // the chance that a value in the column's bin is observed in the row's
  Counts observed;

  Counts expected(const Counts& truth) const { return blur * truth.matrix(); }
  double score(const Counts& expected) const {
    return (observed * (expected.max(0.0) + kLeast).log() - expected).sum();
  }
};

// Sharpens a histogram, step by step, towards the likeliest one (Richardson and Lucy). That one is
// all spikes, so the result is the first that is nearly as likely.
Counts sharpened(const Counts& filtered, const Evidence& evidence) {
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
  const double enough = *std::max_element(scores.begin(), scores.end()) - kSlack -
                        kSlackPerCell * evidence.observed.sum();
  size_t first = 0;
  while (scores[first] < enough) ++first;
  return path[first + 1];
}

// The darkest or the brightest material, such as empty pores. All values beyond `edge` are its one
// value. Both are counted in bins.
struct Phase {
  double edge, value;
};

// Merges bins from one end inwards, as far as that explains the observation best.
Phase pure_phase(const Counts& truth, const Evidence& evidence, bool bright) {
  Counts rest = evidence.expected(truth);
  Phase found = {};
  double cells = 0, sum = 0, best = std::numeric_limits<double>::lowest();
  for (int k = 0; k < kBins; ++k) {
    const int bin = bright ? kBins - 1 - k : k;
    cells += truth[bin], sum += truth[bin] * bin;
    rest -= truth[bin] * evidence.blur.col(bin).array();
    const int below = std::min(int(sum / cells), kBins - 2);
    const Eigen::Vector2d shares(below + 1 - sum / cells, sum / cells - below);
    const double score =
        evidence.score(rest + cells * (evidence.blur.middleCols(below, 2) * shares).array());
    if (score > best) best = score, found = {double(bin + !bright), sum / cells + 0.5};
  }
  return found;
}

// The share that lies below each bin's lower edge, and then 1.
Counts cumulative(const Counts& counts) {
  Counts sums = Counts::Zero(kBins + 1);
  std::partial_sum(counts.data(), counts.data() + kBins, sums.data() + 1);
  return sums / sums[kBins];
}

}  // namespace

Contrast::Contrast(Span observed) {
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
                       Index count, double* values) const {
  if (bin_width_ == 0) return;
  // The errors are taken as normal, and the end bins hold all that lies beyond them.
  Evidence evidence{Eigen::MatrixXd(kBins, kBins), Counts::Map(observed.data(), kBins)};
  Histogram
      shares;  // of each bin's restoration, which means nothing where bins are wider than the noise
  Counts start = Counts::Zero(kBins);  // the filtered histogram, less the noise's bias
  int reached = 0;
  for (int from = 0; from < kBins; ++from) {
    const auto [bias, deviation] = noise(from);
    shares[from] = std::clamp(deviation - 1, 0.0, 1.0);
    for (; reached < kBins && reached < from + bias + 0.5; ++reached)
      start[from] += filtered[reached];
    const double scale = 1 / (std::sqrt(2.0) * deviation);
    double below = 0;
    for (int to = 0; to < kBins; ++to) {
      const double up_to = to + 1 < kBins ? std::erfc(scale * (from + bias - to - 0.5)) / 2 : 1;
      evidence.blur(to, from) = up_to - below < 1e-30 ? 0 : up_to - below, below = up_to;
    }
  }
  for (; reached < kBins; ++reached) start[kBins - 1] += filtered[reached];
  const Counts before = Counts::Map(filtered.data(), kBins), after = sharpened(start, evidence);
  const Counts has = cumulative(before), wanted = cumulative(after);
  const Phase dark = pure_phase(after, evidence, false), bright = pure_phase(after, evidence, true);
  for (Index i = 0; i < count; ++i) {
    const int own = bin(values[i]);
    const double within = std::clamp((values[i] - lowest_) / bin_width_ - own, 0.0, 1.0);
    const double rank = (1 - within) * has[own] + within * has[own + 1];
    const Index to =
        std::lower_bound(wanted.data() + 1, wanted.data() + kBins, rank) - wanted.data() - 1;
    const double place = double(to) + (rank - wanted[to]) / (wanted[to + 1] - wanted[to]);
    const double pure = place <= dark.edge     ? dark.value
                        : place >= bright.edge ? bright.value
                                               : place;
    values[i] += shares[own] * bin_width_ * (place + purity * (pure - place) - own - within);
  }
}

}  // namespace opshift::detail
