// The noise in one field. In the cosine transform of a small patch, independent noise has the same
// variance in every coefficient, while the field's own variation falls with the order.
#include <numeric>

#include "linalg/mix.hpp"
#include "noise/cosines.hpp"
#include "noise/fit.hpp"
#include "noise/patches.hpp"
#include "noise/skewed.hpp"
#include "noise/window.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kSides[] = {1, 25, 5, 4};  // of a patch, by the number of its axes
constexpr Index kMostPatches = 20000, kFewestPatches = 25;
// The shares of the smoothest patches that are tried in turn.
constexpr double kShares[] = {1, 0.6, 0.3, 0.15};
// A floor is flat if its tilt is neither clearly above the first of these, nor possibly the second.
constexpr double kFlatTilt = 1.1, kSteepTilt = 1.35;

// The bands after kCoarse vary along every axis, so that layers do not show in them.
class Patches final : public PatchReader {
 public:
  explicit Patches(const Window& window) : window_(window), arrays_(window.lattice.arrays()) {
    const std::vector<int>& extents = window.lattice.extents;
    int axes = int(std::count_if(extents.begin(), extents.end(), [](int n) { return n >= 5; }));
    const int side = kSides[axes];
    const std::vector<double> line = cosines(side);
    for (const int extent : extents)
      sides_.push_back(extent >= 5 ? side : 1), size_ *= sides_.back();
    matrix_.assign(size_ * size_, 1.0);
    for (int k = 0; k < size_; ++k) {
      double order = 0;
      bool mixed = true;
      for (int a = 0, step = 1; a < axes; ++a, step *= side) {
        order += k / step % side / (axes * (side - 1.0)), mixed &= k / step % side > 0;
        for (int i = 0; i < size_; ++i)
          matrix_[k * size_ + i] *= line[k / step % side * side + i / step % side];
      }
      const double tilted = axes == 3 ? 0.5 : 0.45, low = axes == 3 ? 0.4 : 0.3;
      bands_.push_back(k == 0                          ? kBands
                       : !mixed                        ? kCoarse
                       : order > 0.74                  ? kFinest
                       : order > 0.55                  ? kFine
                       : order > low && order < tilted ? kTilt
                                                       : kCoarse);
      if (k > 0) ++counts[bands_.back()];
    }
    detail_.assign(size_ * size_, 0.0);
    for (int k = 0; k < size_; ++k) {
      for (int i = 0; bands_[k] != kCoarse && k > 0 && i < size_ * size_; ++i)
        detail_[i] += matrix_[k * size_ + i / size_] * matrix_[k * size_ + i % size_];
    }
    for (const double entry : detail_) cube_gain += entry * entry * entry;
  }

  std::vector<Patch> read(Span values, Index most, bool logs) override {
    std::vector<Patch> patches;
    Block cells(size_), out(size_);
    cells.clear();
    Index possible = 0, tried = 0;
    int waiting = 0;
    for (const Lattice::Array& array : arrays_) {
      Index corners = size_ > 1;
      std::vector<Index> offsets = {0};
      for (size_t a = 0; a < sides_.size(); ++a) {
        corners *= std::max(0, array.extents[a] - sides_[a] + 1);
        const std::vector<Index> outer = std::exchange(offsets, {});
        for (const Index offset : outer) {
          for (int i = 0; i < sides_[a]; ++i) offsets.push_back(offset * array.extents[a] + i);
        }
      }
      const Index count = std::min(corners, most / Index(arrays_.size()));
      possible += array.size, tried += count;
      for (Index k = 0; k < count; ++k) {
        if (k % 4096 == 0) checkpoint();
        const Index first = k * corners / count, last = (k + 1) * corners / count;
        Index corner = first + Index(random_bits(0, k) % std::uint64_t(last - first)),
              at = array.first;
        for (Index a = Index(sides_.size()) - 1, stride = 1; a >= 0; stride *= array.extents[a--]) {
          const int places = array.extents[a] - sides_[a] + 1;
          at += corner % places * stride, corner /= places;
        }
        double mean = 0, least = 1e308, *lane = cells.data() + waiting;
        for (int i = 0; i < size_; ++i) {
          const double value = lane[i * kLanes] = values[window_.parameter(at + offsets[i])];
          mean += value / size_, least = std::min(least, value);
        }
        if (!(mean > 0) || (logs && !(least > 1e-290 * mean))) continue;
        double square = 0;
        for (int i = 0; i < size_; ++i) square += std::pow(lane[i * kLanes] /= mean, 2);
        patches.push_back({mean, square / size_});
        if (++waiting == kLanes)
          transform(cells, out, logs, &patches.end()[-kLanes], std::exchange(waiting, 0));
      }
    }
    if (waiting > 0) transform(cells, out, logs, &patches.end()[-waiting], waiting);
    independent =
        std::min(1.0, 1.25 * double(possible) / size_ / double(std::max<Index>(tried, 1)));
    return patches;
  }

 private:
  void transform(Block& cells, Block& out, bool logs, Patch* patches, int count) const {
    for (int k = 0; k < size_ * kLanes; ++k)
      cells.data()[k] = k % kLanes < count ? cells.data()[k] : 1;
    if (logs) kernels().logarithm(size_, cells.data(), cells.data());
    kernels().dense_product(size_, size_, matrix_.data(), cells.data(), out.data());
    const double* found = out.data();
    for (int k = 1; k < size_; ++k) {
      for (int lane = 0; lane < count; ++lane)
        patches[lane].energy[bands_[k]] +=
            std::pow(found[k * kLanes + lane], 2) / counts[bands_[k]];
    }
    kernels().dense_product(size_, size_, detail_.data(), cells.data(), out.data());
    for (int k = 0; k < size_ * kLanes; ++k) {
      if (k % kLanes < count) patches[k % kLanes].cubes += found[k] * found[k] * found[k];
    }
  }

  Window window_;
  std::vector<Lattice::Array> arrays_;
  std::vector<int> sides_;
  int size_ = 1;
  std::vector<double> matrix_, detail_;  // the transform, and the projection without kCoarse
  std::vector<Band> bands_;
};

std::optional<Floor> read_floor(PatchReader& reader, Span values, Index most_patches,
                                double unit = 0, double relative = 0) {
  std::vector<Patch> patches = reader.read(values, most_patches, unit == 0);
  if (Index(patches.size()) < kFewestPatches) return {};
  for (Patch& patch : patches) {
    for (double& energy : patch.energy)
      energy /= unit > 0 ? unit / patch.mean + relative * patch.square : 1;
  }
  std::stable_sort(patches.begin(), patches.end(),
                   [](auto& a, auto& b) { return a.energy[kCoarse] < b.energy[kCoarse]; });
  const auto& counts = reader.counts;
  Floor floor{};
  for (const double share : kShares) {
    const double taken = std::ceil(share * double(patches.size())),
                 worth = taken * reader.independent;
    std::array<double, kBands> energy = {};
    double cubes = 0, squares = 0;
    for (size_t k = 0; double(k) < taken; ++k) {
      for (int band = 0; band < kBands; ++band) energy[band] += patches[k].energy[band] / taken;
      cubes += patches[k].cubes / taken, squares += std::pow(patches[k].cubes, 2) / taken;
    }
    const double fine = counts[kFine] + counts[kFinest];
    const double variance =
        (counts[kFine] * energy[kFine] + counts[kFinest] * energy[kFinest]) / fine;
    const double tilt = variance > 0 ? energy[kTilt] / variance : 1;
    const double tilt_error = std::sqrt(2 / worth * (1 / counts[kTilt] + 1 / fine));
    floor.flat = tilt < std::max(kFlatTilt, 1 + 2.5 * tilt_error) && tilt + tilt_error < kSteepTilt;
    floor.variance = floor.flat ? variance : energy[kFinest];
    floor.error = std::sqrt(2 / (worth * (floor.flat ? fine : counts[kFinest])));
    floor.third = cubes / reader.cube_gain;
    floor.third_error = floor.flat ? std::sqrt(squares / (2 * worth)) / reader.cube_gain : 0;
    if (floor.flat) break;
  }
  double sum = 0, squares = 0, within = 0;
  for (const Patch& patch : patches) {
    const double level =
        unit > 0 ? 2 * std::sqrt(patch.mean / unit) : std::log(patch.mean / patches[0].mean);
    sum += level, squares += level * level, within += patch.energy[kCoarse];
  }
  const double count = double(patches.size());
  floor.share = floor.variance / (squares / count - std::pow(sum / count, 2) +
                                  (within / count + floor.variance) / 2);
  return floor;
}

}  // namespace

std::optional<Floor> find_floor(const Lattice& lattice, Span values, Index most_patches,
                                double unit, double relative) {
  Patches reader(Window(lattice, values));
  return read_floor(reader, values, most_patches, unit, relative);
}

noise::Fit fit_field(const Lattice& lattice, Span values) {
  const Window window(lattice, values);
  const std::vector<int>& extents = window.lattice.extents;
  require(
      std::count(extents.begin(), extents.end(), 1) + 1 >= Index(extents.size()) ||
          std::count_if(extents.begin(), extents.end(), [](int n) { return n >= 5; }) > 1,
      "measurements has too few values across to learn from: one field needs five cells along two "
      "axes. Give repeats, or state a law");
  Patches reader(window);
  return fit_field(reader, values);
}

noise::Fit fit_field(PatchReader& reader, Span values) {
  const auto require_enough = [](bool enough) {
    require(enough,
            "measurements has too few values to learn from: one field needs about 10 x 10 "
            "positive values side by side. Give repeats, or state a law");
  };
  std::vector<Group> groups;
  for (const Patch& patch : reader.read(values, kMostPatches / 4, false)) {
    // Over the mean square, so that a patch across an interface does not seem noisier.
    const double level = patch.mean * patch.square;
    groups.push_back({level, level, patch.energy[kFinest] / patch.square, 0,
                      patch.energy[kCoarse] / patch.square});
    groups.back().freedom = reader.independent * reader.counts[kFinest] / 2;
  }
  require_enough(Index(groups.size()) >= kFewestPatches);
  noise::Fit fit;
  const auto zeros = std::count(values.begin(), values.end(), 0.0);
  // Zeros that are counts come with ones, and walls do not.
  fit.counts = zeros > 0 && 3 * std::count(values.begin(), values.end(), 1.0) > zeros &&
               std::none_of(values.begin(), values.end(),
                            [](double value) { return value > std::floor(value); });
  fit_levels(std::move(groups), 0.5, fit);
  auto floor = fit.counts ? std::nullopt : read_floor(reader, values, kMostPatches);
  if (!floor && !fit.counts && zeros > 0) {  // zeros in every patch are counts, and not walls
    fit.counts = true, fit.unit = fit.std * fit.std * fit.scatter[fit.scatter.size() / 2][0],
    fit.std = 0;
  }
  if (fit.counts) floor = read_floor(reader, values, kMostPatches, fit.unit, fit.std * fit.std);
  require_enough(bool(floor));
  fit.ceiling = !floor->flat, fit.error = floor->error / 2;
  if (fit.counts) {
    // The values' squares hold their own variance too.
    const double scale = floor->variance / std::max(0.1, 1 - floor->variance * fit.std * fit.std);
    fit.unit *= scale, fit.std *= std::sqrt(scale);
    return fit;
  }
  const auto [skew, skew_error] = weigh_skew(floor->third, floor->third_error, floor->variance);
  const Skewed family(fit.skew = skew);
  const double spread =
      family.solve([&](double s) { return family.log_variance(s); }, floor->variance);
  fit.unit = 0, fit.std = std::sqrt(family.variance(spread));
  fit.error = std::hypot(fit.error, skew_error * floor->variance / 6);
  return fit;
}

}  // namespace opshift::detail
