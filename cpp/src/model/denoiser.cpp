#include "model/denoiser.hpp"

#include <cmath>
#include <numeric>

#include "model/streams.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kStepsBetweenBands[] = {0, 3, 12};  // to N, N^4 and N^16
// No logarithm moves by more deviations of the noise than this. Otherwise a lone weak edge, which
// may dominate the solution, would be smoothed away.
constexpr double kClipDeviations = 2;
constexpr double kChanceDeviations = 3;
constexpr Index kEnoughValues = 20000;  // for a mean square to about 1%
constexpr int kBlocksPerFactor = 16;    // where each parameter's factor has a law of its own

}  // namespace

Denoiser::Work::Work(const Denoiser& denoiser)
    : band(denoiser.count_),
      rest(denoiser.count_),
      local(denoiser.count_),
      means(denoiser.smoothing_.unknowns()),
      local_means(means.rows()),
      spare(means.rows()) {}

Denoiser::Denoiser(const FormStructure& form, Span parameters, const Noise& noise,
                   std::uint64_t seed)
    : best(parameters.begin(), parameters.end()),
      realistic(best),
      smoothing_(form, parameters),
      count_(parameters.size()),
      log_mean_(count_, 0.0),
      log_deviation_(count_, 0.0) {
  if (smoothing_.active_count() == 0) return;
  Work work(*this);
  const int blocks = int(std::clamp<Index>(kEnoughValues / (count_ * kLanes), 1, 64));
  measure_factors(parameters, noise, seed, blocks, work.band);

  // The observation rides in the first two lanes of the last block of pure noise.
  constexpr int kBest = 0, kRealistic = 1;
  const double active = double(smoothing_.active_count()), values = (blocks * kLanes - 2) * active;
  std::array<double, kBands> local_square = {};
  double total = 0;
  Block change(count_);
  change.clear();
  for (int block = 0; block < blocks; ++block) {
    const bool last = block + 1 == blocks;
    draw_factor_logs(parameters, noise, seed, block, work.band);
    double* logs = work.band.data();
    for (Index i = 0; last && i < count_; ++i, logs += kLanes) {
      if (smoothing_.active(i))
        logs[kBest] = logs[kRealistic] = std::log(parameters[i]) - log_mean_[i];
    }
    for_each_band(work, [&](int band) {
      const Lanes power = dot(work.band, work.band);
      const Lanes local = band < kLocalBands ? dot(work.local, work.local) : 0;
      double& v = noise_power_[band];
      for (int lane = last ? 2 : 0; lane < kLanes; ++lane) {
        v += power[lane] / values;
        local_square[band] += local[lane] / values;
      }
      if (!last) return;
      v += 1e-100;  // a band can be empty, as on a star
      threshold_[band] =
          1 + kChanceDeviations * std::sqrt(std::max(0.0, local_square[band] / (v * v) - 1));
      total += power[kBest] / active;
      noise_share += std::min(v, power[kBest] / active);
      filter(band, work, kRealistic, change);
    });
  }
  noise_share = total > 0 ? noise_share / total : 0;
  to_factors(change);
  const double* factors = change.data();
  for (Index i = 0; i < count_; ++i, factors += kLanes) {
    best[i] *= factors[kBest];
    realistic[i] *= factors[kRealistic];
  }
}

void Denoiser::draw_factor_logs(Span parameters, const Noise& noise, std::uint64_t seed,
                                Index block, Block& logs) const {
  checkpoint();
  double* row = logs.data();
  noise.draw_block(parameters, SampleRange{block * kLanes}.streams(seed, kSimulation).data(), row);
  for (Index i = 0; i < count_; ++i, row += kLanes) {
    if (!smoothing_.active(i)) continue;
    const double reciprocal = 1 / parameters[i];
    bool positive = true;
    for (int lane = 0; lane < kLanes; ++lane) positive &= (row[lane] *= reciprocal) > 0;
    if (!positive)
      throw InputError(
          text("noise is stated to be positive, but took parameter ", i, " to zero or below"));
  }
  take_logs(logs, logs);
}

void Denoiser::measure_factors(Span parameters, const Noise& noise, std::uint64_t seed, int blocks,
                               Block& logs) {
  const bool pooled = noise.traits().identical;
  if (!pooled) blocks = std::max(blocks, kBlocksPerFactor);
  std::vector<double> sums(pooled ? 1 : count_, 0.0), squares = sums;
  for (int block = 0; block < blocks; ++block) {
    draw_factor_logs(parameters, noise, seed, block, logs);
    const double* row = logs.data();
    for (Index i = 0; i < count_; ++i, row += kLanes) {
      sums[pooled ? 0 : i] += std::accumulate(row, row + kLanes, 0.0);
      squares[pooled ? 0 : i] += std::inner_product(row, row + kLanes, row, 0.0);
    }
  }
  const double draws = double(blocks * kLanes * (pooled ? smoothing_.active_count() : 1));
  for (Index i = 0; i < count_; ++i) {
    if (!smoothing_.active(i)) continue;
    const double mean = log_mean_[i] = sums[pooled ? 0 : i] / draws;
    log_deviation_[i] = std::sqrt(std::max(0.0, squares[pooled ? 0 : i] / draws - mean * mean));
  }
}

// Less the mean that the noise adds, and 0 for a parameter that takes no part.
void Denoiser::take_logs(const Block& parameters, Block& logs) const {
  kernels().logarithm(count_, parameters.data(), logs.data());
  double* row = logs.data();
  for (Index i = 0; i < count_; ++i, row += kLanes) {
    const double keep = smoothing_.active(i), mean = log_mean_[i];
    for (int lane = 0; lane < kLanes; ++lane) row[lane] = keep * (row[lane] - mean);
  }
}

void Denoiser::for_each_band(Work& work, const std::function<void(int)>& visit) const {
  smoothing_.gather(work.band, work.means);
  for (int band = 0; band < kLocalBands; ++band) {
    smoothing_.step(kStepsBetweenBands[band], work.means, work.spare, work.local);
    smoothing_.spread(work.means, work.rest);
    double *values = work.band.data(), *squares = work.local.data();
    const double* rest = work.rest.data();
    for (Index k = 0; k < count_ * kLanes; ++k) {
      const double value = values[k] -= rest[k];
      squares[k] = value * value;
    }
    smoothing_.gather(work.local, work.local_means);
    smoothing_.step(1, work.local_means, work.spare, work.local);
    smoothing_.spread(work.local_means, work.local);
    visit(band);
    std::swap(work.band, work.rest);
  }
  double* values = work.band.data();
  Lanes mean;
  for (Index i = 0; i < count_; ++i) {
    for (int lane = 0; lane < kLanes; ++lane) mean[lane] += values[i * kLanes + lane];
  }
  mean = ratio(mean, double(smoothing_.active_count()));
  for (Index i = 0; i < count_; ++i) {
    if (!smoothing_.active(i)) continue;
    for (int lane = 0; lane < kLanes; ++lane) values[i * kLanes + lane] -= mean[lane];
  }
  visit(kLocalBands);
}

// The band's mean power, with what stands out from it capped. At least the noise's.
Lanes Denoiser::background(int band, const Block& local, Lanes power) const {
  const Index stride = (smoothing_.active_count() / kEnoughValues) | 1;
  for (int pass = 0; pass < 3; ++pass) {
    const Lanes cap = threshold_[band] * power;
    Lanes total;
    double seen = 0;
    for (Index i = 0; i < count_; i += stride) {
      seen += smoothing_.active(i);
      for (int lane = 0; lane < kLanes; ++lane)
        total[lane] += std::min(local.data()[i * kLanes + lane], cap[lane]);
    }
    power = ratio(total, seen);
    for (double& p : power) p = std::max(p, noise_power_[band]);
  }
  return power;
}

void Denoiser::filter(int band, const Work& work, int rough, Block& change) const {
  const double v = noise_power_[band];
  if (v == 0) return;
  Lanes floor = ratio(dot(work.band, work.band), double(smoothing_.active_count())), chance = 1e300;
  for (double& power : floor) power = std::max(v, power);
  if (band < kLocalBands) {
    floor = background(band, work.local, floor);
    chance = threshold_[band] * floor;
  }
  const double *values = work.band.data(), *powers = work.local.data();
  double* out = change.data();
  for (Index k = 0; k < count_ * kLanes; k += kLanes) {
    Lanes removed;  // 1 - rho
    for (int lane = 0; lane < kLanes; ++lane) {
      const double excess = powers[k + lane] - chance[lane];
      removed[lane] = v / (floor[lane] + 0.5 * (excess + std::abs(excess)));  // max(excess, 0)
    }
    if (rough >= 0) removed[rough] = 1 - std::sqrt(1 - removed[rough]);
    for (int lane = 0; lane < kLanes; ++lane) out[k + lane] -= removed[lane] * values[k + lane];
  }
}

void Denoiser::to_factors(Block& change) const {
  double* row = change.data();
  for (Index i = 0; i < count_; ++i, row += kLanes) {
    const double reach = kClipDeviations * log_deviation_[i], mean = log_mean_[i];
    for (int lane = 0; lane < kLanes; ++lane)
      row[lane] = std::min(std::max(row[lane], -reach), reach) - mean;
  }
  kernels().exponential(count_, change.data(), change.data());
}

void Denoiser::denoise(const Block& parameters, Work& work, Block& out) const {
  out.clear();
  take_logs(parameters, work.band);
  for_each_band(work, [&](int band) { filter(band, work, -1, out); });
  to_factors(out);
  double* result = out.data();
  const double* values = parameters.data();
  for (Index k = 0; k < count_ * kLanes; ++k) result[k] *= values[k];
}

}  // namespace opshift::detail
