// Normal errors that add to the measured values.
#include <cmath>
#include <optional>

#include "noise/gaussian_field.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

class Additive final : public Noise {
 public:
  Additive(std::vector<double> stds, std::vector<double> lengths)
      : stds_(std::move(stds)), lengths_(std::move(lengths)) {}

  NoiseTraits traits() const override {
    NoiseTraits traits{/*unbiased=*/true};
    traits.silent = *std::max_element(stds_.begin(), stds_.end()) == 0;
    traits.size = stds_.size() > 1 ? Index(stds_.size()) : 0;
    return traits;
  }
  Likelihood likelihood() const override {
    Likelihood likelihood;
    likelihood.additive = true;
    return likelihood;
  }

  NoisePtr placed(const Placement& placement) const override {
    if (!correlated()) return nullptr;
    auto law = std::make_shared<Additive>(stds_, lengths_);
    law->field_.emplace(placement, lengths_);
    return law;
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    require(field_ || !correlated(), "noise is correlated in space; draw it through a model");
    if (field_) field_->draw(stream, sample);
    for (Index i = 0; i < parameters.size(); ++i)
      sample[i] =
          parameters[i] + stds_[stds_.size() > 1 ? i : 0] * (field_ ? sample[i] : stream.normal());
  }

 private:
  bool correlated() const { return *std::max_element(lengths_.begin(), lengths_.end()) > 0; }

  std::vector<double> stds_, lengths_;
  std::optional<GaussianField> field_;
};

}  // namespace

NoisePtr noise::additive(Spread std, Spread length) {
  for (const auto& [name, values] : {std::pair("std", &std.values), {"length", &length.values}}) {
    require(!values->empty(), mention::Argument{name}, " has no values");
    for (const double value : *values) {
      require(value >= 0 && std::isfinite(value), mention::Argument{name}, " is ", value,
              "; it must be finite and not negative");
    }
  }
  return std::make_shared<Additive>(std::move(std.values), std::move(length.values));
}

}  // namespace opshift
