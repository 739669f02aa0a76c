// The laws of counts.
#include <cmath>
#include <numeric>
#include <random>

#include "model/streams.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

void require_countable(Span parameters) {
  for (Index i = 0; i < parameters.size(); ++i) {
    require(parameters[i] >= 0, "parameters[", i, "] is ", parameters[i],
            "; under this noise it must not be negative");
  }
}

class CountNoise : public Noise {
 public:
  NoiseTraits traits() const final {
    NoiseTraits traits;
    traits.unbiased = true;
    return traits;
  }
};

class Poisson final : public CountNoise {
 public:
  explicit Poisson(double unit) : unit_(unit) {}
  Likelihood likelihood() const override { return {nullptr, {}, unit_}; }

  void draw(Span parameters, Stream stream, double* sample) const override {
    require_countable(parameters);
    Engine engine{stream};
    for (const double value : parameters) {
      const double mean = value / unit_;
      require(mean <= 1e18, "unit is ", unit_, ", which makes a count larger than 1e18");
      // The rejection method loses its accuracy where the normal law is exact to 1e-6.
      const double count = mean > 1e12 ? std::round(mean + std::sqrt(mean) * stream.normal())
                           : mean > 0  ? double(std::poisson_distribution<Index>(mean)(engine))
                                       : 0;
      *sample++ = unit_ * count;
    }
  }

 private:
  double unit_;
};

class Resample final : public CountNoise {
 public:
  explicit Resample(Index size) : size_(size) {}

  void draw(Span parameters, Stream stream, double* sample) const override {
    require_countable(parameters);
    draw_multinomial(parameters, size_ ? size_ : parameters.size(), stream, sample);
  }

 private:
  Index size_;
};

}  // namespace

// Each count is binomial, given those before it.
void detail::draw_multinomial(Span weights, Index draws, Stream& stream, double* sample) {
  double total = 0;
  for (Index i = weights.size() - 1; i >= 0; --i) sample[i] = total += weights[i];
  const double share = total / double(draws);
  Engine engine{stream};
  for (Index i = 0; i < weights.size(); ++i) {
    const double chance = weights[i] > 0 ? weights[i] / sample[i] : 0;
    Index count = chance >= 1 ? draws : 0;
    if (draws > 0 && chance > 0 && chance < 1)
      count = std::binomial_distribution<Index>(draws, chance)(engine);
    draws -= count;
    sample[i] = share * double(count);
  }
}

NoisePtr noise::poisson(double unit) {
  require(unit > 0 && std::isfinite(unit), "unit is ", unit, "; it must be positive and finite");
  return std::make_shared<Poisson>(unit);
}

NoisePtr noise::resample(Index size) {
  require(size >= 0, "size is ", size, "; it must be positive, or 0 for the parameters' number");
  return std::make_shared<Resample>(size);
}

}  // namespace opshift
