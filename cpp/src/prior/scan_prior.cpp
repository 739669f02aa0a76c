// The likely truth behind a scan with additive noise.
//
// A filter says which cells are bright and which are dark, but it also blurs, and that closes
// throats and cuts struts. So the filtered image is then given back its contrast: its cells keep
// their order, and take the histogram that the scan would have had without noise.
//
// All that is known of the noise comes from drawing it, so any law that adds will do.
#include <Eigen/Core>
#include <numeric>

#include "noise/streams.hpp"
#include "prior/prior.hpp"
#include "prior/tile_filter.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kBins = 128, kSharpenings = 100;
constexpr double kMomentum = 0.9;  // with which each sharpening does the work of ten
constexpr double kLeast = 1e-9;    // of a bin's count, so that it can grow again
// How much of the detail that decides a bias is the prior's guess. The tuning set chose it.
constexpr double kGuessed = 0.5;
constexpr Index kSimulatedValues = 2000 * kBins;

// For each cell, itself if it enters the matrix, and otherwise one nearby that does.
std::vector<Index> stand_ins(const Structure& structure) {
  std::vector<Index> sources(structure.parameter_count), queue;
  for (Index cell = 0; cell < structure.parameter_count; ++cell) {
    sources[cell] = structure.enters(cell) ? cell : -1;
    if (sources[cell] >= 0) queue.push_back(cell);
  }
  if (queue.size() == sources.size()) return {};
  for (size_t next = 0; next < queue.size(); ++next) {
    const Index cell = queue[next];
    Index stride = structure.parameter_count;
    for (const int extent : structure.grid.extents) {
      stride /= extent;
      for (const int step : {-1, 1}) {
        const Index place = cell / stride % extent + step, other = cell + step * stride;
        if (place >= 0 && place < extent && sources[other] < 0)
          sources[other] = sources[cell], queue.push_back(other);
      }
    }
  }
  return sources;
}

class ScanPrior final : public Prior {
 public:
  ScanPrior(const Model& model, int threads)
      : structure_(*model.state().structure),
        stand_ins_(stand_ins(structure_)),
        filter_(structure_.grid.extents) {
    const Span observed = model.parameters();
    const Index count = observed.size();
    const std::vector<double> image = filled(observed);
    const auto [low, high] = std::minmax_element(image.begin(), image.end());
    lowest_ = *low, bin_width_ = *high > *low ? (*high - *low) / kBins : 1;

    Index draws = 0;
    const auto observe = [&](Span truth) {
      checkpoint();
      std::vector<double> sample(count);
      model.noise()->draw(truth, stream_for(0, kSimulation, draws++), sample.data());
      return sample;
    };
    std::vector<double> noise, sweep(count);
    for (Index drawn = 0; drawn < kSimulatedValues; drawn += count) {
      noise = observe(observed);
      for (Index i = 0; i < count; ++i) noise[i] -= observed[i];
      filter_.learn(filled(noise));
      // Values that cover the whole range evenly show what the noise does to each bin.
      for (Index i = 0; i < count; ++i)
        sweep[i] = lowest_ + kBins * bin_width_ * std::fmod(0.6180339887498949 * (drawn + i), 1.0);
      const std::vector<double> seen = observe(sweep);
      for (Index i = 0; i < count; ++i) blur_(bin(seen[i]), bin(sweep[i])) += structure_.enters(i);
    }
    blur_.array().rowwise() /= blur_.colwise().sum().array().max(1.0);

    std::vector<double> again(count);  // the likely truth, observed and denoised once more
    const auto infer = [&](double* mean, double* dispersion) {
      update(observed, threads, mean, dispersion);
      update(observe({mean, count}), threads, again.data(), dispersion);
    };
    assess(count, infer, [&](Index i) {
      return Account{structure_.enters(i) ? observed[i] : std::nan(""), noise[i] * noise[i],
                     std::pow(again[i] - (*belief.mean)[i], 2)};
    });
    guessed = kGuessed;
    rival.resize(count);  // the filtered image, without its contrast
    filter_.apply(image, threads, rival.data());
  }

  void update(Span observed, int threads, double* mean, double* dispersion) const override {
    const Index count = observed.size();
    filter_.apply(stand_ins_.empty() ? observed : Span(filled(observed)), threads, mean);
    const Histogram has = cumulative(histogram({mean, count}));
    const Histogram wanted = cumulative(without_noise(histogram(observed)));
    for (Index i = 0; i < count; ++i) {
      const int own = bin(mean[i]);
      const double within = std::clamp((mean[i] - lowest_) / bin_width_ - own, 1e-6, 1 - 1e-6);
      const double rank = (1 - within) * has[own] + within * has[own + 1];
      const Index to = std::lower_bound(&wanted[1], &wanted[kBins], rank) - &wanted[0] - 1;
      const double along = (rank - wanted[to]) / std::max(wanted[to + 1] - wanted[to], 1e-300);
      mean[i] =
          structure_.enters(i) ? mean[i] + bin_width_ * (to + along - own - within) : observed[i];
    }
    std::fill_n(dispersion, count, 0.0);
  }

  // Scatter around the likely truth would be more noise, and not more detail.
  void draw(const Stream*, Block& truths) const override { truths.fill(belief.mean->data()); }

 private:
  using Histogram = Eigen::VectorXd;

  std::vector<double> filled(Span values) const {
    std::vector<double> image(values.begin(), values.end());
    for (size_t i = 0; i < stand_ins_.size(); ++i) image[i] = values[stand_ins_[i]];
    return image;
  }

  int bin(double value) const {
    return int(std::clamp((value - lowest_) / bin_width_, 0.0, kBins - 1.0));
  }

  Histogram histogram(Span values) const {
    Histogram counts = Histogram::Zero(kBins);
    for (Index i = 0; i < values.size(); ++i) counts[bin(values[i])] += structure_.enters(i);
    return counts;
  }

  // The share that lies below each bin's lower edge, and then 1.
  static Histogram cumulative(const Histogram& counts) {
    Histogram sums = Histogram::Zero(kBins + 1);
    std::partial_sum(counts.begin(), counts.end(), sums.begin() + 1);
    return sums / sums[kBins];
  }

  // Steps towards the histogram that makes the observed one likeliest (Richardson and Lucy).
  Histogram without_noise(const Histogram& observed) const {
    Histogram truth = observed.array().max(kLeast), ahead = truth;
    for (int step = 0; step < kSharpenings; ++step) {
      const Histogram ratios = observed.array() / (blur_ * ahead).array().max(kLeast);
      const Histogram next = (ahead.array() * (blur_.transpose() * ratios).array()).max(kLeast);
      const double momentum = std::min(kMomentum, step / (step + 3.0));
      ahead = next.array() * (momentum * (next.array() / truth.array()).log()).exp();
      truth = next;
    }
    return truth;
  }

  const Structure& structure_;
  std::vector<Index> stand_ins_;
  TileFilter filter_;
  double lowest_, bin_width_;
  // The chance that a value in the column's bin is observed in the row's.
  Eigen::MatrixXd blur_ = Eigen::MatrixXd::Zero(kBins, kBins);
};

}  // namespace

std::unique_ptr<const Prior> learn_scan_prior(const Model& model, int threads) {
  return std::make_unique<ScanPrior>(model, threads);
}

}  // namespace opshift::detail
