// Laws made from other laws. They are biased: a factor's mean need not be 1.
#include <cmath>
#include <numeric>

#include "linalg/block.hpp"
#include "opshift/noise.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

// Whether the rarest factors make up much of E[1 / factor^2].
bool has_heavy_inverse(const FactorTable& table) {
  const double sum = std::accumulate(table.chances.begin(), table.chances.end(), 0.0);
  const bool ascending = table.logs.front() < table.logs.back();
  double below = 0, tail = 0, whole = 0;
  for (size_t k = 0; k < table.logs.size(); ++k) {
    const size_t at = ascending ? k : table.logs.size() - 1 - k;
    whole += table.chances[at] * std::exp(-2 * table.logs[at]);
    if ((below += table.chances[at]) < 1e-7 * sum) tail = whole;
  }
  return !(tail < 0.1 * whole);
}

class PowerNoise final : public Noise {
 public:
  PowerNoise(NoisePtr law, double exponent)
      : law_(std::move(law)),
        exponent_(exponent),
        traits_(law_->traits()),
        likelihood_(law_->likelihood()) {
    require(traits_.positive || traits_.silent || exponent > 0, "exponent is ", exponent,
            ", but this law can make a measurement zero, and so its power infinite");
    traits_.unbiased = traits_.silent;
    const double a = std::pow(traits_.smallest_factor, exponent),
                 b = std::pow(traits_.largest_factor, exponent);
    traits_.smallest_factor = std::min(a, b), traits_.largest_factor = std::max(a, b);
    traits_.heavy_inverse &= exponent >= 1;
    likelihood_.count_unit = 0, likelihood_.keep = {};
    if (!likelihood_.factors) return;
    likelihood_.factors = [measured = likelihood_.factors, exponent](double setting) {
      FactorTable table = measured(setting);
      for (double& value : table.logs) value *= exponent;
      return table;
    };
    const double widest =
        *std::max_element(likelihood_.settings.begin(), likelihood_.settings.end());
    if (!traits_.silent) traits_.heavy_inverse |= has_heavy_inverse(likelihood_.factors(widest));
  }

  NoiseTraits traits() const override { return traits_; }
  Likelihood likelihood() const override { return likelihood_; }
  NoisePtr placed(const Placement& placement) const override {
    const NoisePtr law = law_->placed(placement);
    return law ? noise::power(law, exponent_) : nullptr;
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    const std::vector<double> measured = measurements(parameters);
    law_->draw(measured, stream, sample);
    for (Index i = 0; i < parameters.size(); ++i)
      sample[i] = raised(parameters[i], measured[i], sample[i]);
  }

  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    const std::vector<double> measured = measurements(parameters);
    law_->draw_block(measured, streams, block);
    for (Index k = 0; k < parameters.size() * kLanes; ++k)
      block[k] = raised(parameters[k / kLanes], measured[k / kLanes], block[k]);
  }

 private:
  // Independent factors do not depend on them, and a parameter of zero stays zero.
  std::vector<double> measurements(Span parameters) const {
    std::vector<double> measured(parameters.size(), 1.0);
    for (Index i = 0; !likelihood_.factors && i < parameters.size(); ++i)
      measured[i] = parameters[i] == 0 ? 0 : std::pow(std::abs(parameters[i]), 1 / exponent_);
    return measured;
  }
  double raised(double parameter, double measured, double sample) const {
    if (parameter == 0) return 0;
    return parameter *
           (exponent_ == -1 ? measured / sample : std::pow(sample / measured, exponent_));
  }

  NoisePtr law_;
  double exponent_;
  NoiseTraits traits_;
  Likelihood likelihood_;
};

// Log-normal noise of mean 1, times the constants that make its median 1.
class MedianNoise final : public Noise {
 public:
  explicit MedianNoise(const std::vector<double>& stds) : law_(noise::log_normal(stds)) {
    for (const double std : stds) scales_.push_back(std::hypot(1, std));
  }
  NoiseTraits traits() const override {
    NoiseTraits traits = law_->traits();
    traits.unbiased = traits.silent;
    return traits;
  }
  Likelihood likelihood() const override {
    Likelihood likelihood = law_->likelihood();
    likelihood.factors = [centred = likelihood.factors](double std) {
      FactorTable table = centred(std);
      for (double& value : table.logs) value += std::log1p(std * std) / 2;
      return table;
    };
    return likelihood;
  }
  void draw(Span parameters, Stream stream, double* sample) const override {
    law_->draw(scaled(parameters), stream, sample);
  }
  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    law_->draw_block(scaled(parameters), streams, block);
  }

 private:
  std::vector<double> scaled(Span parameters) const {
    std::vector<double> values(parameters.begin(), parameters.end());
    for (size_t i = 0; i < values.size(); ++i)
      values[i] *= scales_[std::min(i, scales_.size() - 1)];
    return values;
  }

  NoisePtr law_;
  std::vector<double> scales_;
};

}  // namespace

NoisePtr noise::power(NoisePtr law, double exponent) {
  require(law != nullptr, "law is null; a power needs the law of what was measured");
  require(std::abs(exponent) >= 1e-2 && std::abs(exponent) <= 20, "exponent is ", exponent,
          "; its size must be from 0.01 to 20");
  return exponent == 1 ? law : std::make_shared<PowerNoise>(std::move(law), exponent);
}

NoisePtr noise::log_normal_within(Spread factor, double level) {
  require(level > 0 && level < 1, "level is ", level, "; it must be between 0 and 1, such as 0.95");
  double low = 0, high = 10;  // the normal deviations that hold this share
  for (int step = 0; step < 64; ++step)
    (std::erf((low + high) / 2 / std::sqrt(2.0)) < level ? low : high) = (low + high) / 2;
  for (double& value : factor.values) {
    require(value >= 1 && std::log(value) <= 5 * high, "factor is ", value,
            "; it must be from 1 to ", std::exp(5 * high), " at this level");
    value = std::sqrt(std::expm1(std::pow(std::log(value) / high, 2)));
  }
  return std::make_shared<MedianNoise>(factor.values);
}

}  // namespace opshift
