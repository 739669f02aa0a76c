// Log-normal factors whose logarithms are a smooth Gaussian field.
#include <cmath>
#include <optional>

#include "noise/gaussian_field.hpp"
#include "opshift/noise.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

// Up to this length in cells, neighbours have a correlation under 0.1, and the posterior does best
// to take them for independent.
constexpr double kIndependent = 0.46;

class Correlated final : public Noise {
 public:
  Correlated(std::vector<double> stds, std::vector<double> lengths)
      : alone_(noise::log_normal(stds)), stds_(std::move(stds)), lengths_(std::move(lengths)) {}
  NoiseTraits traits() const override { return alone_->traits(); }
  Likelihood likelihood() const override {
    Likelihood likelihood = alone_->likelihood();
    const std::vector<double> cells = field_ ? field_->lengths_in_cells : std::vector<double>();
    if (std::any_of(cells.begin(), cells.end(), [](double l) { return l > kIndependent; }))
      likelihood.lengths = cells;
    return likelihood;
  }

  NoisePtr placed(const Placement& placement) const override {
    auto law = std::make_shared<Correlated>(stds_, lengths_);
    law->field_.emplace(placement, lengths_);
    return traits().silent ? alone_ : law;
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    require(bool(field_), "noise is correlated in space; draw it through a model");
    field_->draw(stream, sample);
    double variance = 0, deviation = 0;
    for (Index i = 0; i < parameters.size(); ++i) {
      if (i < Index(stds_.size()))
        deviation = std::sqrt(variance = std::log1p(stds_[i] * stds_[i]));
      sample[i] = parameters[i] * std::exp(deviation * sample[i] - variance / 2);
    }
  }

 private:
  NoisePtr alone_;  // the same factors, independent
  std::vector<double> stds_, lengths_;
  std::optional<GaussianField> field_;
};

}  // namespace

NoisePtr noise::correlated_log_normal(Spread std, Spread length) {
  require(!length.values.empty(), "length has no values; give one, or one for each axis");
  for (const double value : length.values)
    require(value > 0 && std::isfinite(value), "length is ", value, "; it must be positive");
  return std::make_shared<Correlated>(std.values, length.values);
}

}  // namespace opshift
