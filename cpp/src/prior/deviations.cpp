#include "prior/deviations.hpp"

#include "prior/ensemble.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// About this many values are drawn in all, within these numbers of blocks. A scan gets fewer, since
// each of its draws is denoised.
constexpr Index kDrawnValues = 4000000, kFewestBlocks = 4, kMostBlocks = 128, kMostScanBlocks = 8;
constexpr double kMostDispersion = 9;  // as in the posterior's own draws

// `draw` writes a block of measured values.
std::vector<double> drawn_deviations(const Model& model, Span centre, Index most_blocks,
                                     const std::function<void(SampleRange, Block&)>& draw) {
  const Index count = centre.size(),
              blocks = std::clamp(kDrawnValues / kLanes / count, kFewestBlocks, most_blocks);
  const std::vector<double> base = mapped(model, centre);
  std::vector<double> sums(count, 0.0), squares = sums;
  Block values(count);
  for (Index block = 0; block < blocks; ++block) {
    checkpoint();
    draw({block * kLanes}, values);
    for (int lane = 0; lane < kLanes; ++lane) {
      const std::vector<double> drawn = mapped(model, values.lane(lane));
      for (Index i = 0; i < count; ++i)
        sums[i] += drawn[i] - base[i], squares[i] += std::pow(drawn[i] - base[i], 2);
    }
  }
  const double draws = double(blocks * kLanes);
  for (Index i = 0; i < count; ++i)
    squares[i] = std::sqrt(std::max(squares[i] - sums[i] * sums[i] / draws, 0.0) / (draws - 1));
  return squares;
}

}  // namespace

std::vector<double> coefficient_deviations(const Model& model,
                                           const std::shared_ptr<const Prior>& posterior,
                                           std::uint64_t seed) {
  const Span centre = posterior ? Span(*posterior->belief.mean) : model.parameters();
  // A scan's posterior has one truth, so its doubt shows only when that is observed and denoised.
  if (!posterior || model.noise()->likelihood().additive) {
    const Ensemble ensemble(model, posterior, seed);
    Ensemble::Drawer drawer(ensemble);
    Block spare(0);
    return drawn_deviations(model, centre, posterior ? kMostScanBlocks : kMostBlocks,
                            [&](SampleRange range, Block& values) {
                              drawer.draw(range, values, spare, [](auto...) {});
                            });
  }
  if (maps(model)) {
    return drawn_deviations(model, centre, kMostBlocks, [&](SampleRange range, Block& values) {
      posterior->draw(range.streams(seed, kTruth).data(), values);
    });
  }
  std::vector<double> found = *posterior->belief.dispersion;
  for (Index i = 0; i < centre.size(); ++i)
    found[i] = centre[i] * std::sqrt(std::expm1(std::min(found[i], kMostDispersion)));
  return found;
}

}  // namespace opshift::detail
