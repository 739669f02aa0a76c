// The laws of independent factors, which the vector kernels draw.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "linalg/block.hpp"
#include "noise/streams.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

void Noise::draw_block(Span parameters, const Stream* streams, double* block) const {
  fill_lanes(parameters.size(), streams, block, [&](Stream stream, double* sample) {
    checkpoint();
    draw(parameters, stream, sample);
  });
}

namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr int kAtoms = 2048;

// `log_density` need not be normalised.
template <class Density>
FactorTable tabulate(double low, double high, const Density& log_density) {
  FactorTable table;
  for (int k = 0; k < kAtoms; ++k) {
    table.logs.push_back(low + (high - low) * (k + 0.5) / kAtoms);
    table.chances.push_back(std::exp(log_density(table.logs.back())));
  }
  return table;
}

// `law` is not Bernoulli's, and `std` is positive.
FactorTable factor_table(Law law, double std) {
  if (law == Law::kTwoPoint) return {{std::log1p(-std), std::log1p(std)}, {0.5, 0.5}};
  if (law == Law::kUniform) {
    const double half = std::sqrt(3.0) * std;
    return tabulate(std::log1p(-half), std::log1p(half), [](double e) { return e; });
  }
  if (law == Law::kLogNormal) {
    const double variance = std::log1p(std * std), reach = 7 * std::sqrt(variance);
    return tabulate(-variance / 2 - reach, -variance / 2 + reach,
                    [&](double e) { return -std::pow(e + variance / 2, 2) / (2 * variance); });
  }
  const auto gamma = [&](double e) { return (e - std::expm1(e)) / (std * std); };
  double low = -std, high = std / 8;
  while (gamma(low) > -22 && low > -200) low *= 1.1;
  while (gamma(high) > -22) high *= 1.1;
  return tabulate(low, high, gamma);
}

// Samples drop weights from what was already thinned, so they misjudge the bias by about this times
// the square of the share that is dropped. The calibration benchmark's tuning set chose it.
constexpr double kDoubtOfDropping = 3.2;

// One value of `std` or `keep`: the kernel's two constants, and the factor's range.
struct Setting {
  double a, b;
  double smallest, largest;
  bool heavy_inverse = false;
};

class FactorNoise final : public Noise {
 public:
  template <class Describe>
  FactorNoise(Law law, const std::vector<double>& values, const Describe& describe)
      : law_(law), settings_(values) {
    require(!values.empty(), "a noise law needs one value, or one per parameter; it got none");
    traits_.unbiased = true;
    traits_.identical = values.size() == 1;
    traits_.smallest_factor = traits_.largest_factor = 1;
    traits_.size = values.size() > 1 ? Index(values.size()) : 0;
    const bool is_keep = law == Law::kBernoulli;
    for (size_t i = 0; i < values.size(); ++i) {
      const double value = values[i];
      const auto check = [&](bool holds, const char* rule) {
        if (holds) return;
        throw InputError(text(is_keep ? "keep" : "std", traits_.size ? text("[", i, "]") : "",
                              " is ", value, "; ", rule));
      };
      check(std::isfinite(value) && value >= 0, "it must be finite and not negative");
      const Setting setting = describe(value, check);
      constants_.insert(constants_.end(), {setting.a, setting.b});
      if (value == (is_keep ? 1 : 0)) continue;
      traits_.smallest_factor = std::min(traits_.smallest_factor, setting.smallest);
      traits_.largest_factor = std::max(traits_.largest_factor, setting.largest);
      traits_.heavy_inverse |= setting.heavy_inverse;
    }
    traits_.silent = traits_.smallest_factor == 1 && traits_.largest_factor == 1;
    traits_.positive = !is_keep || traits_.silent;
    double dropped = 0;
    for (const double keep : values) dropped += is_keep ? (1 - keep) / double(values.size()) : 0;
    traits_.doubt = kDoubtOfDropping * dropped * dropped;
  }

  NoiseTraits traits() const override { return traits_; }

  Likelihood likelihood() const override {
    if (law_ == Law::kBernoulli) return {nullptr, {1}, 0, {}, settings_};
    const auto factors = [law = law_, first = settings_[0], kept = kept_](double std) {
      if (std != first) return factor_table(law, std);
      std::call_once(kept->once, [&] { kept->table = factor_table(law, std); });
      return kept->table;
    };
    return {factors, settings_, 0};
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    const std::vector<Stream> streams(kLanes, stream);
    Block block(parameters.size());
    draw_block(parameters, streams.data(), block.data());
    const std::vector<double> first = block.lane(0);
    std::copy(first.begin(), first.end(), sample);
  }

  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    require(traits_.size == 0 || traits_.size == parameters.size(), "noise has ", traits_.size,
            " values for ", parameters.size(), " parameters");
    std::uint64_t keys[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) keys[lane] = streams[lane].key();
    kernels().draw_noise(
        {law_, parameters.size(), parameters.data(), constants_.data(), traits_.size ? 2 : 0, keys},
        block);
  }

 private:
  struct KeptTable {
    std::once_flag once;
    FactorTable table;
  };

  Law law_;
  std::shared_ptr<KeptTable> kept_ = std::make_shared<KeptTable>();  // of the first setting
  std::vector<double> settings_, constants_;
  NoiseTraits traits_;
};

}  // namespace

NoisePtr noise::two_point(Spread std) {
  return std::make_shared<FactorNoise>(Law::kTwoPoint, std.values, [](double s, const auto& check) {
    check(s < 1, "two-point noise needs std < 1, or it would make a weight zero or negative");
    return Setting{1 - s, 1 + s, 1 - s, 1 + s};
  });
}

NoisePtr noise::uniform(Spread std) {
  return std::make_shared<FactorNoise>(Law::kUniform, std.values, [](double s, const auto& check) {
    const double half = std::sqrt(3.0) * s;
    check(half < 1, "uniform noise needs std < 0.577, or it would make a weight zero or negative");
    return Setting{1 - half, 1 + half, 1 - half, 1 + half};
  });
}

NoisePtr noise::gamma(Spread std) {
  return std::make_shared<FactorNoise>(Law::kGamma, std.values, [](double s, const auto& check) {
    check(s <= 5, "gamma noise needs std <= 5, or its factors would underflow to zero");
    if (s < 1e-100) return Setting{0, 0, 1, 1};
    const double shape = 1 / (s * s), boosted = shape < 1 ? shape + 1 : shape;
    return Setting{shape, 1 / std::sqrt(9 * boosted - 3), 0, kInfinity, s >= 0.707};
  });
}

NoisePtr noise::log_normal(Spread std) {
  return std::make_shared<FactorNoise>(
      Law::kLogNormal, std.values, [](double s, const auto& check) {
        check(s <= 1e6,
              "log-normal noise needs std <= 1e6, or its factors would underflow to zero");
        const double variance = std::log1p(s * s);
        return Setting{-variance / 2, std::sqrt(variance), 0, kInfinity};
      });
}

NoisePtr noise::bernoulli(Spread keep) {
  return std::make_shared<FactorNoise>(
      Law::kBernoulli, keep.values, [](double p, const auto& check) {
        check(p > 0 && p <= 1, "it is a probability, above 0 and at most 1");
        return Setting{p, 1 / p, 0, 1 / p};
      });
}

}  // namespace opshift
