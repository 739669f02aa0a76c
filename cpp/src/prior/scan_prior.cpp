// The likely truth behind a scan with additive noise.
//
// A filter says which cells are bright and which are dark, but it also blurs, and that closes
// throats and cuts struts. So the filtered image is then given back its contrast.
//
// All that is known of the noise comes from drawing it, so any law that adds will do.
#include "noise/streams.hpp"
#include "prior/contrast.hpp"
#include "prior/prior.hpp"
#include "prior/tile_filter.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr Index kSimulatedValues = 100000, kMostDraws = 100;
// Whether a phase that should insulate is uniform decides whether it leaks. The data cannot tell,
// so the belief lies halfway, and a rival at each end.
constexpr double kPurity = 0.5;
constexpr double kMostAlike = 16;  // cells whose correlated errors may count as one

std::vector<double> observe(const Model& model, Span truth, Index draw) {
  checkpoint();
  std::vector<double> sample(truth.size());
  model.noise()->draw(truth, stream_for(0, kSimulation, draw), sample.data());
  return sample;
}

// The cells that enter the matrix, less those that the noise leaves as they are, such as walls.
std::vector<char> noisy_cells(const Model& model) {
  const Structure& structure = *model.state().structure;
  const std::vector<double> even(structure.parameter_count,
                                 Contrast(model.parameters()).centre(Contrast::kBins / 2));
  const std::vector<double> seen = observe(model, even, 0);
  std::vector<char> entering(even.size()), noisy = entering;
  for (size_t i = 0; i < even.size(); ++i)
    entering[i] = structure.enters(Index(i)), noisy[i] = entering[i] && seen[i] != even[i];
  return std::count(noisy.begin(), noisy.end(), true) ? noisy : entering;
}

// For each cell, itself if it is noisy, and otherwise one nearby that is. Empty if all are.
std::vector<Index> stand_ins(const Structure& structure, const std::vector<char>& noisy) {
  std::vector<Index> sources(structure.parameter_count), queue;
  for (Index cell = 0; cell < structure.parameter_count; ++cell) {
    sources[cell] = noisy[cell] ? cell : -1;
    if (noisy[cell]) queue.push_back(cell);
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
      : noisy_(noisy_cells(model)),
        stand_ins_(stand_ins(*model.state().structure, noisy_)),
        filter_(model.state().structure->grid.extents),
        contrast_(filled(model.parameters()), model.noise()->traits().level_error) {
    const Index count = model.parameters().size();
    std::vector<double> noise = learn_noise(model), filtered(count);
    filter_.apply(tamed(model.parameters()), threads, filtered.data());
    const Contrast::Histogram seen = histogram(model.parameters());
    std::vector<double> again;  // the likely truth, observed and denoised once more
    const auto infer = [&](double* mean, double*) {
      std::copy(filtered.begin(), filtered.end(), mean);
      restore(model.parameters(), seen, kPurity, threads, mean);
      again = observe(model, {mean, count}, 1 + kMostDraws);
      update(again, threads, again.data(), nullptr);
    };
    assess(count, infer, [&](Index i) {
      return Account{noisy_[i] ? contrast_.tamed(model.parameters()[i]) : std::nan(""),
                     noise[i] * noise[i], std::pow(again[i] - (*belief.mean)[i], 2)};
    });
    guessed = 1;  // the detail that the noise hides is what decides the bias
    noise = filtered, rivals.push_back(std::move(noise)), rivals.push_back(std::move(filtered));
    for (const int pure : {0, 1})
      restore(model.parameters(), seen, pure, threads, rivals[pure].data());
  }

  void update(Span observed, int threads, double* mean, double*) const override {
    std::vector<double> image(observed.size());
    filter_.apply(tamed(observed), threads, image.data());
    restore(observed, histogram(observed), kPurity, threads, image.data());
    std::copy(image.begin(), image.end(), mean);
  }

  // Scatter around the likely truth would be more noise, and not more detail.
  void draw(const Stream*, Block& truths) const override { truths.fill(belief.mean->data()); }
  bool one_truth() const override { return true; }

 private:
  // Shows the filter and the contrast what the noise does. Returns one field of its errors.
  std::vector<double> learn_noise(const Model& model) {
    const std::vector<double> image = tamed(model.parameters());
    const Index count = Index(image.size());
    TileFilter own = filter_;
    own.learn(image);
    const bool biased = !model.noise()->traits().unbiased;
    std::vector<double> noise;
    for (Index draw = 0; draw < kMostDraws && draw * count < kSimulatedValues; ++draw) {
      noise = observe(model, image, 1 + draw);
      for (Index i = 0; i < count; ++i) {
        noise[i] -= image[i];
        if (noisy_[i]) contrast_.learn(image[i], noise[i], biased);
      }
      stand_ins_.empty() ? filter_.learn(noise) : filter_.learn(filled(noise));
      if (biased) learn_bias(model, 2 + kMostDraws + draw);
    }
    require(std::isfinite(filter_.roughness()), "the noise overflows; scale the values down");
    objection = overstated(own.roughness() / filter_.roughness(), double(count) / kMostAlike);
    return noise;
  }

  // Biased noise takes values away from where their truth lies, so these draws cover the whole
  // range.
  void learn_bias(const Model& model, Index draw) {
    std::vector<double> sweep(noisy_.size());
    for (size_t i = 0; i < sweep.size(); ++i)
      sweep[i] = contrast_.centre(int((i + draw) % Contrast::kBins));
    const std::vector<double> seen = observe(model, sweep, draw);
    for (size_t i = 0; i < sweep.size(); ++i) {
      if (noisy_[i]) contrast_.learn(sweep[i], seen[i] - sweep[i], true);
    }
  }

  void restore(Span observed, const Contrast::Histogram& seen, double purity, int threads,
               double* image) const {
    const Index count = observed.size();
    contrast_.restore(seen, histogram({image, count}), purity, count, threads, image);
    for (Index i = 0; i < count; ++i) {
      if (!noisy_[i] || contrast_.tamed(observed[i]) != observed[i]) image[i] = observed[i];
    }
  }

  std::vector<double> tamed(Span values) const {
    std::vector<double> image = filled(values);
    for (double& value : image) value = contrast_.tamed(value);
    return image;
  }

  std::vector<double> filled(Span values) const {
    std::vector<double> image(values.begin(), values.end());
    for (size_t i = 0; i < stand_ins_.size(); ++i) image[i] = values[stand_ins_[i]];
    return image;
  }

  Contrast::Histogram histogram(Span values) const {
    Contrast::Histogram counts = {};
    for (Index i = 0; i < values.size(); ++i) counts[contrast_.bin(values[i])] += noisy_[i];
    return counts;
  }

  std::vector<char> noisy_;
  std::vector<Index> stand_ins_;
  TileFilter filter_;
  Contrast contrast_;
};

}  // namespace

std::unique_ptr<const Prior> learn_scan_prior(const Model& model, int threads) {
  return std::make_unique<ScanPrior>(model, threads);
}

}  // namespace opshift::detail
