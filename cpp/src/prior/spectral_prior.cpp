// The prior under noise that is correlated in space. In the cosine transform of a tile's logarithms
// the noise is nearly independent again. Each coefficient's prior is a mixture of normals, whose
// shares are fitted among coefficients with like neighbours: a Wiener filter that learns its gains.
#include <utility>

#include "noise/cosines.hpp"
#include "noise/streams.hpp"
#include "noise/window.hpp"
#include "prior/experts/factor_laws.hpp"
#include "prior/experts/mixture.hpp"
#include "prior/prior.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// The normals' variances, in the noise's. The last is the outlier.
constexpr double kSignals[kLanes] = {0.005, 0.08, 0.35, 1.2, 4, 20, 200, 1e5};
// Between the strata, in the neighbours' power over the noise's.
constexpr double kPowers[] = {0.7, 1.2, 2, 4, 12, 60};
constexpr int kStrata = std::size(kPowers) + 1, kSteps = 40;
constexpr size_t kMostExamples = 8000;          // of a stratum
constexpr int kPerDeviation = 16, kRows = 160;  // of a stratum's table
constexpr double kLengthsPerTile = 12;

// How tiles overlap along one axis, and the noise's spectrum there.
struct Axis {
  Axis(int its_extent, double length, size_t axes) : extent(its_extent) {
    const double least = axes == 3 ? 16 : 48;
    size = int(std::clamp(kLengthsPerTile * length, least, 2 * least));
    if (extent < 1.5 * size) size = extent;
    const int count = 1 + int(std::ceil((extent - size) / (0.75 * size)));
    cover.assign(extent, 0.0);
    for (int k = 0; k < count; ++k) {
      starts.push_back(int(Index(k) * (extent - size) / std::max(count - 1, 1)));
      for (int i = 0; i < size; ++i) cover[starts.back() + i] += ramp(i);
    }
    basis = cosines(size);
    std::vector<double> correlations(size);
    for (int lag = 0; lag < size; ++lag)
      correlations[lag] = std::exp(-std::pow(lag / length, 2) / 2);
    for (const double* row = basis.data(); int(spectrum.size()) < size; row += size) {
      double sum = 0;
      for (int i = 0; i < size * size; ++i)
        sum += row[i / size] * row[i % size] * correlations[std::abs(i / size - i % size)];
      spectrum.push_back(std::max(sum, 1e-12));
    }
  }
  double ramp(int i) const { return std::pow(std::min(i + 1, size - i), 2); }

  // Transforms a tile's first axis, and makes it the last.
  void apply(std::vector<double>& tile, bool inverse) const {
    const size_t rest = tile.size() / size;
    std::vector<double> result(tile.size()), line(rest);
    for (int k = 0; k < size; ++k) {
      std::fill(line.begin(), line.end(), 0.0);
      for (int i = 0; i < size; ++i) {
        const double entry = basis[inverse ? i * size + k : k * size + i], *in = &tile[i * rest];
        for (size_t j = 0; j < rest; ++j) line[j] += entry * in[j];
      }
      for (size_t j = 0; j < rest; ++j) result[j * size + k] = line[j];
    }
    tile = std::move(result);
  }

  int extent, size;
  std::vector<int> starts;
  std::vector<double> cover, basis, spectrum;
};

// The tiles of one array of parameters.
struct Tiling {
  Tiling(const Lattice::Array& array, const std::vector<double>& lengths) : first(array.first) {
    for (size_t a = 0; a < lengths.size(); ++a) {
      const Axis& axis = axes.emplace_back(array.extents[a], lengths[a], lengths.size());
      count *= Index(axis.starts.size());
      const std::vector<double> outer = std::exchange(spectrum, {}),
                                rough = std::exchange(roughness, {});
      for (size_t k = 0; k < outer.size() * axis.size; ++k) {
        const size_t order = k % axis.size;
        spectrum.push_back(outer[k / axis.size] * axis.spectrum[order]);
        roughness.push_back(rough[k / axis.size] + (1 - std::cos(kPi * double(order) / axis.size)) /
                                                       double(lengths.size()));
      }
    }
  }

  // A tile's parameters, each with a weight. Over all tiles those sum to 1.
  std::vector<std::pair<Index, double>> cells(Index tile, const Window& window) const {
    std::vector<std::pair<Index, double>> found = {{0, 1.0}};
    for (const Axis& axis : axes) {
      const int start = axis.starts[size_t(tile) % axis.starts.size()];
      tile /= Index(axis.starts.size());
      for (const auto& [cell, weight] : std::exchange(found, {})) {
        for (int i = 0; i < axis.size; ++i)
          found.push_back(
              {cell * axis.extent + start + i, weight * axis.ramp(i) / axis.cover[start + i]});
      }
    }
    for (auto& cell : found) cell.first = window.parameter(first + cell.first);
    return found;
  }

  void transform(std::vector<double>& tile, bool inverse) const {
    for (const Axis& axis : axes) axis.apply(tile, inverse);
  }

  // By the power of four neighbours along each axis, in the geometric mean over the axes.
  std::vector<int> strata(const std::vector<double>& powers) const {
    std::vector<double> around(powers.size(), 1e300);
    Index stride = Index(powers.size());
    for (const Axis& axis : axes) {
      stride /= axis.size;
      for (Index k = 0; axis.size > 1 && k < Index(powers.size()); ++k) {
        const int order = int(k / stride % axis.size), low = std::max(-2, -order),
                  high = std::min(2, axis.size - 1 - order);
        double sum = 0;
        for (int step = low; step <= high; ++step) sum += step ? powers[k + step * stride] : 0;
        around[k] =
            around[k] == 1e300 ? sum / (high - low) : std::sqrt(around[k] * sum / (high - low));
      }
    }
    std::vector<int> found;
    for (const double power : around)
      found.push_back(
          int(std::lower_bound(std::begin(kPowers), std::end(kPowers), power) - kPowers));
    return found;
  }

  Index first, count = 1;
  std::vector<Axis> axes;
  // By coefficient: the noise's variance, and the share of it that neighbouring cells do not share.
  std::vector<double> spectrum = {1}, roughness = {0};
};

class SpectralPrior final : public Prior {
 public:
  SpectralPrior(const Placement& placement, Span observed, const Likelihood& likelihood,
                int threads)
      : placement_(placement),
        laws_(likelihood, threads),
        window_(std::get<Lattice>(placement.places()), logarithms(observed)) {
    for (const Lattice::Array& array : window_.lattice.arrays())
      tilings_.emplace_back(array, likelihood.lengths);
    learn(logarithms(observed));
    assess(
        observed.size(),
        [&](double* mean, double* dispersion) {
          left_ = infer(observed, mean, dispersion, &deviations_);
        },
        [&](Index i) {
          return Account{std::log(noisy(observed, i) ? observed[i] : std::nan("")), noise(i),
                         left_[i]};
        });
  }

  void update(Span observed, int, double* mean, double* dispersion) const override {
    infer(observed, mean, dispersion, nullptr);
  }

  void draw(const Stream* streams, Block& truths) const override {
    const std::vector<double>& mean = *belief.mean;
    fill_lanes(Index(mean.size()), streams, truths.data(), [&](Stream stream, double* truth) {
      std::fill_n(truth, mean.size(), 0.0);
      auto deviations = deviations_.begin();
      for_each_tile([&](const Tiling& tiling, const Cells& cells) {
        std::vector<double> tile = *deviations++;
        for (double& value : tile) value *= stream.normal();
        tiling.transform(tile, true);
        for (size_t k = 0; k < cells.size(); ++k)
          truth[cells[k].first] += std::sqrt(cells[k].second) * tile[k];
      });
      for (size_t i = 0; i < mean.size(); ++i)
        truth[i] = mean[i] * (left_[i] > 0 ? std::exp(truth[i] - left_[i] / 2) : 1);
    });
  }

 private:
  using Cells = std::vector<std::pair<Index, double>>;
  struct Seen {
    std::vector<double> coefficients, powers;  // the powers are over the noise's
    double noise = 0;                          // its variance in a cell
  };
  struct Gain {
    double mean, variance;  // of the share of a coefficient that is signal
  };

  template <class Visit>
  void for_each_tile(const Visit& visit) const {
    for (const Tiling& tiling : tilings_) {
      for (Index tile = 0; tile < tiling.count; ++tile)
        checkpoint(), visit(tiling, tiling.cells(tile, window_));
    }
  }
  double noise(Index i) const {
    return laws_.index_of(i) < 0 ? 0 : laws_.laws[laws_.index_of(i)].log_variance;
  }
  bool noisy(Span observed, Index i) const {
    return observed[i] > 0 && placement_.measured(i) && noise(i) > 0;
  }

  // Less the noise's mean; NaN for what takes no part.
  std::vector<double> logarithms(Span observed) const {
    std::vector<double> logs(observed.size(), std::nan(""));
    for (Index i = 0; i < observed.size(); ++i) {
      if (observed[i] > 0 && placement_.measured(i))
        logs[i] =
            std::log(observed[i]) - (noise(i) > 0 ? laws_.laws[laws_.index_of(i)].log_mean : 0);
    }
    return logs;
  }

  // Gaps take the tile's mean.
  Seen see(const Tiling& tiling, const Cells& cells, const std::vector<double>& logs) const {
    Seen seen;
    double sum = 0, present = 0;
    for (const auto& [i, weight] : cells) {
      if (!std::isnan(logs[i]))
        sum += logs[i], ++present, seen.noise += noise(i) / double(cells.size());
    }
    for (const auto& [i, weight] : cells)
      seen.coefficients.push_back(std::isnan(logs[i]) ? 0 : logs[i] - sum / present);
    tiling.transform(seen.coefficients, false);
    for (size_t k = 0; k < cells.size(); ++k)
      seen.powers.push_back(std::min(
          std::pow(seen.coefficients[k], 2) / (seen.noise * tiling.spectrum[k] + 1e-300), 1e6));
    seen.powers[0] = 100;  // the mean is taken as it is
    return seen;
  }

  static Experts<1> densities(double power) {
    Experts<1> found;
    for (int k = 0; k < kLanes; ++k)
      found[0][k] = std::exp(-power / (2 + 2 * kSignals[k])) / std::sqrt(1 + kSignals[k]);
    return found;
  }

  void learn(const std::vector<double>& logs) {
    std::array<std::vector<double>, kStrata> powers;
    for_each_tile([&](const Tiling& tiling, const Cells& cells) {
      const Seen seen = see(tiling, cells, logs);
      const std::vector<int> strata = tiling.strata(seen.powers);
      for (size_t k = 1; seen.noise > 0 && k < cells.size(); ++k) {
        if (tiling.spectrum[k] > 1e-2)
          powers[strata[k]].push_back(seen.powers[k]);  // the rest hardly matter
      }
    });
    for (int s = 0; s < kStrata; ++s) {
      std::vector<Experts<1>> examples(std::min(powers[s].size(), kMostExamples));
      for (size_t k = 0; k < examples.size(); ++k)
        examples[k] = densities(powers[s][k * powers[s].size() / examples.size()]);
      Experts<1> shares = Experts<1>::even();
      if (!examples.empty()) shares.fit(examples, kSteps);
      const Lanes signals = row_of({kSignals, true}, 0), gains = ratio(signals, signals + 1);
      for (int row = 0; row < kRows; ++row) {
        const Lanes weights = shares[0] * densities(std::pow((row + 0.5) / kPerDeviation, 2))[0];
        const double mean = total(weights * gains) / total(weights);
        gains_[s][row] = {
            mean, std::max(0.0, total(weights * gains * gains) / total(weights) - mean * mean)};
      }
    }
  }

  // Returns the logarithms' variances. The dispersion is the part that neighbours do not share.
  std::vector<double> infer(Span observed, double* mean, double* dispersion,
                            std::vector<std::vector<double>>* deviations) const {
    const std::vector<double> logs = logarithms(observed);
    std::vector<double> removed(logs.size(), 0.0), left = removed, local = removed;
    for_each_tile([&](const Tiling& tiling, const Cells& cells) {
      Seen seen = see(tiling, cells, logs);
      const std::vector<int> strata = tiling.strata(seen.powers);
      double whole = 0, apart = 0;
      for (size_t k = 0; k < cells.size(); ++k) {
        const int row = int(std::sqrt(seen.powers[k]) * kPerDeviation);
        const Gain gain = row < kRows ? gains_[strata[k]][row] : Gain{1, 0};
        const double variance =
            seen.noise * tiling.spectrum[k] * (gain.mean + seen.powers[k] * gain.variance);
        whole += variance / double(cells.size()),
            apart += variance * tiling.roughness[k] / double(cells.size());
        seen.coefficients[k] *= 1 - gain.mean, seen.powers[k] = std::sqrt(variance);
      }
      if (deviations) deviations->push_back(seen.powers);
      tiling.transform(seen.coefficients, true);
      for (size_t k = 0; k < cells.size(); ++k) {
        const auto [i, weight] = cells[k];
        removed[i] += weight * seen.coefficients[k], left[i] += weight * whole,
            local[i] += weight * apart;
      }
    });
    for (Index i = 0; i < observed.size(); ++i) {
      const bool moves = noisy(observed, i);
      mean[i] = moves ? std::exp(logs[i] - removed[i] + left[i] / 2) : observed[i];
      dispersion[i] = moves * local[i], left[i] *= moves;
    }
    return left;
  }

  const Placement& placement_;
  FactorLaws laws_;
  Window window_;
  std::vector<Tiling> tilings_;
  std::array<std::array<Gain, kRows>, kStrata> gains_;
  std::vector<double> left_;                     // of the logarithms' variances
  std::vector<std::vector<double>> deviations_;  // of each tile's coefficients
};

}  // namespace

std::unique_ptr<const Prior> learn_spectral_prior(const Placement& placement, Span observed,
                                                  const Likelihood& likelihood, int threads) {
  return std::make_unique<SpectralPrior>(placement, observed, likelihood, threads);
}

}  // namespace opshift::detail
