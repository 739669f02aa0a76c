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

namespace opshift::detail {
namespace {

constexpr Index kSimulatedValues = 100000;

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
        filter_(structure_.grid.extents),
        contrast_(filled(model.parameters())) {
    const Span observed = model.parameters();
    const Index count = observed.size();
    Index draws = 0;
    const auto observe = [&](Span truth) {
      checkpoint();
      std::vector<double> sample(count);
      model.noise()->draw(truth, stream_for(0, kSimulation, draws++), sample.data());
      return sample;
    };
    std::vector<double> noise;
    for (Index drawn = 0; drawn < kSimulatedValues; drawn += count) {
      noise = observe(observed);
      for (Index i = 0; i < count; ++i) {
        noise[i] -= observed[i];
        if (structure_.enters(i)) contrast_.learn(observed[i], noise[i]);
      }
      filter_.learn(filled(noise));
    }

    std::vector<double> again(count);  // the likely truth, observed and denoised once more
    const auto infer = [&](double* mean, double* dispersion) {
      update(observed, threads, mean, dispersion);
      update(observe({mean, count}), threads, again.data(), dispersion);
    };
    assess(count, infer, [&](Index i) {
      return Account{structure_.enters(i) ? observed[i] : std::nan(""), noise[i] * noise[i],
                     std::pow(again[i] - (*belief.mean)[i], 2)};
    });
    guessed = 1;  // the detail that the noise hides is what decides the bias
    rival.resize(count);
    denoise(observed, 1, threads, rival.data());
  }

  // Whether a phase that should insulate is uniform decides whether it leaks. The data cannot tell,
  // so the belief lies halfway, and its rival at one end.
  void update(Span observed, int threads, double* mean, double* dispersion) const override {
    denoise(observed, 0.5, threads, mean);
    std::fill_n(dispersion, observed.size(), 0.0);
  }

  // Scatter around the likely truth would be more noise, and not more detail.
  void draw(const Stream*, Block& truths) const override { truths.fill(belief.mean->data()); }
  bool one_truth() const override { return true; }

 private:
  void denoise(Span observed, double purity, int threads, double* image) const {
    const Index count = observed.size();
    filter_.apply(stand_ins_.empty() ? observed : Span(filled(observed)), threads, image);
    contrast_.restore(histogram(observed), histogram({image, count}), purity, count, image);
    for (size_t i = 0; i < stand_ins_.size(); ++i) {
      if (stand_ins_[i] != Index(i)) image[i] = observed[i];
    }
  }

  std::vector<double> filled(Span values) const {
    std::vector<double> image(values.begin(), values.end());
    for (size_t i = 0; i < stand_ins_.size(); ++i) image[i] = values[stand_ins_[i]];
    return image;
  }

  Contrast::Histogram histogram(Span values) const {
    Contrast::Histogram counts = {};
    for (Index i = 0; i < values.size(); ++i)
      counts[contrast_.bin(values[i])] += structure_.enters(i);
    return counts;
  }

  const Structure& structure_;
  std::vector<Index> stand_ins_;
  TileFilter filter_;
  Contrast contrast_;
};

}  // namespace

std::unique_ptr<const Prior> learn_scan_prior(const Model& model, int threads) {
  return std::make_unique<ScanPrior>(model, threads);
}

}  // namespace opshift::detail
