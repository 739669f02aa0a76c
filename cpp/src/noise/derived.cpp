// Laws made from other laws.
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/block.hpp"
#include "noise/wrapped.hpp"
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

class PowerNoise final : public Wrapped {
 public:
  PowerNoise(NoisePtr law, double exponent)
      : Wrapped(std::move(law)),
        exponent_(exponent),
        traits_(law_->traits()),
        likelihood_(law_->likelihood()) {
    require(traits_.positive || traits_.silent || exponent > 0, "exponent is ", exponent,
            ", but this law can make a measurement zero, and so its power infinite");
    require(!likelihood_.additive || traits_.silent, mention::Argument{"law"},
            " has errors that add, which a power cannot take; give the measured values, and the "
            "power as ",
            mention::Remedy{"transfer", "the model's transfer"});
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
    const Index entries = parameters.size() * kLanes;
    if (!likelihood_.factors) {
      for (Index k = 0; k < entries; ++k)
        block[k] = raised(parameters[k / kLanes], measured[k / kLanes], block[k]);
      return;
    }
    for (Index k = 0; k < entries; ++k) block[k] = std::max(block[k], 1e-300);
    kernels().logarithm(parameters.size(), block, block);
    for (Index k = 0; k < entries; ++k) block[k] = std::clamp(block[k] * exponent_, -700.0, 700.0);
    kernels().exponential(parameters.size(), block, block);
    for (Index k = 0; k < entries; ++k) block[k] *= parameters[k / kLanes];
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
    if (parameter == 0 || sample < 0) return 0;  // additive noise can go below zero
    return parameter *
           (exponent_ == -1 ? measured / sample : std::pow(sample / measured, exponent_));
  }

  double exponent_;
  NoiseTraits traits_;
  Likelihood likelihood_;
};

class Scaled final : public Wrapped {
 public:
  Scaled(NoisePtr law, std::function<double(double)> log_scale, bool unbiased)
      : Wrapped(std::move(law)), log_scale_(std::move(log_scale)), unbiased_(unbiased) {
    double last = -1;
    for (const double setting : law_->likelihood().settings)
      scales_.push_back(std::exchange(last, setting) == setting ? scales_.back()
                                                                : std::exp(log_scale_(setting)));
  }
  NoiseTraits traits() const override {
    NoiseTraits traits = law_->traits();
    traits.unbiased = unbiased_ || traits.silent;
    return traits;
  }
  Likelihood likelihood() const override {
    Likelihood likelihood = law_->likelihood();
    likelihood.factors = [unscaled = likelihood.factors, log_scale = log_scale_](double setting) {
      FactorTable table = unscaled(setting);
      const double shift = log_scale(setting);
      for (double& value : table.logs) value += shift;
      return table;
    };
    return likelihood;
  }
  void draw(Span parameters, Stream stream, double* sample) const override {
    law_->draw(times_scales(parameters), stream, sample);
  }
  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    law_->draw_block(times_scales(parameters), streams, block);
  }

 private:
  std::vector<double> times_scales(Span parameters) const {
    std::vector<double> values(parameters.begin(), parameters.end());
    for (size_t i = 0; i < values.size(); ++i)
      values[i] *= scales_[std::min(i, scales_.size() - 1)];
    return values;
  }

  std::function<double(double)> log_scale_;
  bool unbiased_;
  std::vector<double> scales_;
};

class Uncertain final : public Wrapped {
 public:
  Uncertain(NoisePtr law, double error) : Wrapped(std::move(law)), error_(error) {}
  NoiseTraits traits() const override {
    NoiseTraits traits = law_->traits();
    traits.level_error = std::hypot(traits.level_error, error_);
    return traits;
  }
  NoisePtr placed(const Placement& placement) const override {
    const NoisePtr law = law_->placed(placement);
    return law ? noise::uncertain(law, error_) : nullptr;
  }

 private:
  double error_;
};

}  // namespace

NoisePtr detail::scaled(NoisePtr law, std::function<double(double)> log_scale, bool unbiased) {
  return std::make_shared<Scaled>(std::move(law), std::move(log_scale), unbiased);
}

NoisePtr noise::uncertain(NoisePtr law, double error) {
  require(law != nullptr, "law is null; an uncertain law needs one");
  require(error >= 0 && error <= 1, "error is ", error,
          "; it is relative, from 0 to 1, such as 0.2");
  return std::make_shared<Uncertain>(std::move(law), error);
}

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
  return scaled(log_normal(factor), [](double std) { return std::log1p(std * std) / 2; }, false);
}

}  // namespace opshift
