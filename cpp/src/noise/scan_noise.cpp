#include "noise/scan_noise.hpp"

#include "noise/cosines.hpp"

namespace opshift::detail {
namespace {

constexpr int kFrequencies = 64, kTableBits = 16;

// Values are looked up in a table of normal ones, which is ten times as fast as computing them.
Image white_noise(Index count, Stream& stream) {
  static const std::vector<float> table = [] {
    Stream source(0, 0);
    Image half(1 << (kTableBits - 1));
    for (double& value : half) value = source.normal();
    const double squares = std::inner_product(half.begin(), half.end(), half.begin(), 0.0);
    std::vector<float> both;
    for (const double value : half) {
      both.push_back(float(value * std::sqrt(double(half.size()) / squares)));
      both.push_back(-both.back());
    }
    return both;
  }();
  Image values(count);
  std::uint64_t bits = 0;
  for (Index i = 0; i < count; ++i, bits >>= kTableBits) {
    if (i % (64 / kTableBits) == 0) bits = stream.bits();
    values[i] = table[bits % (1 << kTableBits)];
  }
  return values;
}

// The filter that gives white noise these correlations. Its gain is the root of their spectrum.
std::vector<double> taps_for(const std::vector<double>& correlations) {
  const int lags = int(correlations.size()), reach = lags > 0 ? lags + 1 : 0;
  std::vector<double> taps(2 * reach + 1, 0.0);
  for (int k = 0; k < kFrequencies; ++k) {
    const double angle = kPi * (k + 0.5) / kFrequencies;
    double power = 1;
    for (int lag = 1; lag <= lags; ++lag)
      power += 2 * correlations[lag - 1] * std::cos(lag * angle);
    for (int tap = -reach; tap <= reach; ++tap)
      taps[tap + reach] += std::sqrt(std::max(power, 0.0)) * std::cos(tap * angle);
  }
  const double norm = std::sqrt(std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0));
  for (double& tap : taps) tap /= norm;
  return taps;
}

class ScanNoise final : public Noise {
 public:
  ScanNoise(const Frame& frame, Scan scan, const std::vector<double>& counts)
      : frame_(frame), scan_(std::move(scan)), counts_(counts.begin(), counts.end()) {
    for (int axis = 0; axis < 3; ++axis) taps_[axis] = taps_for(scan_.correlations[axis]);
    for (int& count : counts_) count = count > 0 ? count : scan_.fit.repeats;
  }

  NoiseTraits traits() const override { return {/*unbiased=*/linear()}; }
  Likelihood likelihood() const override {
    Likelihood likelihood;
    likelihood.additive = true;
    return likelihood;
  }

  // Where errors only add, one field serves for the mean. Otherwise each repeat is drawn.
  void draw(Span parameters, Stream stream, double* sample) const override {
    const Image truths(parameters.begin(), parameters.end());
    std::fill_n(sample, truths.size(), 0.0);
    const bool at_once = linear();
    for (int repeat = 0; repeat < (at_once ? 1 : scan_.fit.repeats); ++repeat) {
      const Image errors = field(stream), across = scan_.magnitude ? field(stream) : Image();
      for (size_t i = 0; i < truths.size(); ++i) {
        if (repeat >= counts_[i]) continue;
        const double variance =
            scan_.variance(truths[i]) * (scan_.levels.empty() ? 1 : scan_.levels[i]);
        const double std = std::sqrt(at_once ? variance / counts_[i] : variance);
        double value = truths[i] + std * errors[i];
        if (scan_.magnitude) value = std::hypot(value, std * across[i]);
        sample[i] +=
            at_once ? value : std::clamp(value, scan_.fit.lowest, scan_.fit.highest) / counts_[i];
      }
    }
  }

 private:
  bool linear() const {
    return !scan_.magnitude && std::isinf(scan_.fit.lowest) && std::isinf(scan_.fit.highest);
  }

  // Of unit variance. It starts with a margin, which each axis's filter uses up.
  Image field(Stream& stream) const {
    Frame padded = frame_;
    for (int axis = 0; axis < 3; ++axis) padded.extents[axis] += int(taps_[axis].size()) - 1;
    Image values = white_noise(padded.size(), stream);
    for (int axis = 0; axis < 3; ++axis) {
      if (taps_[axis].size() == 1) continue;
      const Index step = padded.stride(axis), from = step * padded.extents[axis];
      const Index to = step * (padded.extents[axis] = frame_.extents[axis]);
      Image smooth(padded.size(), 0.0);
      for (Index slab = 0; slab < padded.size() / to; ++slab) {
        for (size_t k = 0; k < taps_[axis].size(); ++k) {
          const double tap = taps_[axis][k], *in = &values[slab * from + k * step];
          for (Index i = 0; i < to; ++i) smooth[slab * to + i] += tap * in[i];
        }
      }
      values = std::move(smooth);
    }
    return values;
  }

  Frame frame_;
  Scan scan_;
  std::vector<int> counts_;
  std::array<std::vector<double>, 3> taps_;
};

}  // namespace

NoisePtr scan_noise(const Frame& frame, Scan scan, const std::vector<double>& counts) {
  return std::make_shared<ScanNoise>(frame, std::move(scan), counts);
}

}  // namespace opshift::detail
