// Log-normal factors whose logarithms are a smooth Gaussian field: white noise on a lattice of its
// own, smoothed along one axis after another.
#include <cmath>

#include "noise/placement.hpp"
#include "opshift/noise.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

constexpr int kReach = 7, kTaps = 2 * kReach + 1;  // the kernel has fallen to 5e-6 there

// Up to this length in cells, neighbours have a correlation under 0.1, and the posterior does best
// to take them for independent.
constexpr double kIndependent = 0.46;

// From white noise to values of unit variance at an axis's cells, or at its faces.
struct Smoother {
  Smoother(int cells, bool faces, double length) {
    length = std::max(length, 0.05);  // in cells; neighbours are independent by then
    const double step = std::max(length, 1.0) / 2;
    sources = int((cells + 1) / step) + kTaps + 1;
    for (int point = 0; point < cells + faces; ++point) {
      const double place = (point + (faces ? 0 : 0.5)) / step;
      first.push_back(int(std::lround(place)));
      double squares = 0;
      for (int k = -kReach; k <= kReach; ++k) {
        taps.push_back(std::exp(-std::pow((first.back() + k - place) * step / length, 2)));
        squares += taps.back() * taps.back();
      }
      for (int k = 1; k <= kTaps; ++k) taps.end()[-k] /= std::sqrt(squares);
    }
  }

  // Smooths the first axis, and makes it the last.
  std::vector<double> apply(const std::vector<double>& field) const {
    const size_t rest = field.size() / sources, points = first.size();
    std::vector<double> result(rest * points), line(rest);
    for (size_t point = 0; point < points; ++point) {
      std::fill(line.begin(), line.end(), 0.0);
      for (int k = 0; k < kTaps; ++k) {
        const double tap = taps[point * kTaps + k], *in = &field[(first[point] + k) * rest];
        for (size_t i = 0; tap > 1e-9 && i < rest; ++i) line[i] += tap * in[i];
      }
      for (size_t i = 0; i < rest; ++i) result[i * points + point] = line[i];
    }
    return result;
  }

  int sources;
  std::vector<int> first;
  std::vector<double> taps;
};

class Correlated final : public Noise {
 public:
  Correlated(std::vector<double> stds, std::vector<double> lengths)
      : alone_(noise::log_normal(stds)), stds_(std::move(stds)), lengths_(std::move(lengths)) {}
  NoiseTraits traits() const override { return alone_->traits(); }
  Likelihood likelihood() const override {
    Likelihood likelihood = alone_->likelihood();
    if (std::any_of(in_cells_.begin(), in_cells_.end(), [](double l) { return l > kIndependent; }))
      likelihood.lengths = in_cells_;
    return likelihood;
  }

  NoisePtr placed(const Placement& placement) const override {
    const Places places = placement.places();
    const Lattice* grid = std::get_if<Lattice>(&places);
    require(grid, "noise is correlated in space, which needs a GridModel");
    const size_t axes = grid->extents.size();
    require(lengths_.size() == 1 || lengths_.size() == axes, "length has ", lengths_.size(),
            " values; it must have one, or one for each of the ", axes, " axes");
    if (traits().silent) return alone_;
    auto law = std::make_shared<Correlated>(stds_, lengths_);
    for (size_t a = 0; a < axes; ++a)
      law->in_cells_.push_back(lengths_[a % lengths_.size()] / grid->spacing[a]);
    law->families_.resize(grid->faces ? axes : 1);
    for (size_t f = 0; f < law->families_.size(); ++f) {
      for (size_t a = 0; a < axes; ++a)
        law->families_[f].emplace_back(grid->extents[a], grid->faces && a == f, law->in_cells_[a]);
    }
    return law;
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    require(!families_.empty(), "noise is correlated in space; draw it through a model");
    size_t count = 1;
    for (const Smoother& axis : families_[0]) count *= axis.sources;
    std::vector<double> white(count);
    for (double& value : white) value = stream.normal();
    double variance = 0, deviation = 0;
    size_t i = 0;
    for (const auto& family : families_) {
      std::vector<double> field = white;
      for (const Smoother& axis : family) field = axis.apply(field);
      for (const double z : field) {
        if (i < stds_.size()) deviation = std::sqrt(variance = std::log1p(stds_[i] * stds_[i]));
        sample[i] = parameters[Index(i)] * std::exp(deviation * z - variance / 2), ++i;
      }
    }
  }

 private:
  NoisePtr alone_;  // the same factors, independent
  std::vector<double> stds_, lengths_, in_cells_;
  std::vector<std::vector<Smoother>> families_;  // cells, or each axis's faces
};

}  // namespace

NoisePtr noise::correlated_log_normal(Spread std, Spread length) {
  require(!length.values.empty(), "length has no values; give one, or one for each axis");
  for (const double value : length.values)
    require(value > 0 && std::isfinite(value), "length is ", value, "; it must be positive");
  return std::make_shared<Correlated>(std.values, length.values);
}

}  // namespace opshift
