// A Wiener filter on the logarithms l of the parameters, in bands of smoothness.
//
// The bands are l - N l, N l - N^4 l, N^4 l - N^16 l, and N^16 l less its mean. Each is scaled by
// rho = 1 - v / p, where v is its mean square for pure noise and p >= v is its observed one. In the
// first three, p rises locally where the band stands out, so that sharp interfaces survive.
#pragma once

#include <functional>

#include "model/smoothing.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

class Denoiser {
 public:
  struct Work {
    explicit Work(const Denoiser& denoiser);
    Block band, rest, local;          // as large as the parameters
    Block means, local_means, spare;  // as large as the unknowns
  };

  // Finds by simulation what pure noise looks like, and denoises the observed parameters. Every
  // factor of the noise must be positive.
  Denoiser(const FormStructure& form, Span parameters, const Noise& noise, std::uint64_t seed);

  // `out` is not `parameters`.
  void denoise(const Block& parameters, Work& work, Block& out) const;

  std::vector<double> best;
  // With sqrt(rho) in place of rho: a worse estimate, but about as rough as the truth.
  std::vector<double> realistic;
  double noise_share = 0;  // of the bands' power

 private:
  static constexpr int kBands = 4, kLocalBands = 3;

  void take_logs(const Block& parameters, Block& logs) const;
  void draw_factor_logs(Span parameters, const Noise& noise, std::uint64_t seed, Index block,
                        Block& logs) const;
  void measure_factors(Span parameters, const Noise& noise, std::uint64_t seed, int blocks,
                       Block& logs);
  // Splits the logarithms in `work.band`. Each call finds a band there, and, for a local one, the
  // local mean of its square in `work.local`.
  void for_each_band(Work& work, const std::function<void(int)>& visit) const;
  // Subtracts the band's noise from `change`. The lane `rough`, if any, keeps sqrt(rho).
  void filter(int band, const Work& work, int rough, Block& change) const;
  // Turns changes of the logarithms into factors on the parameters.
  void to_factors(Block& change) const;
  Lanes background(int band, const Block& local, Lanes power) const;

  Smoothing smoothing_;
  Index count_;
  std::vector<double> log_mean_, log_deviation_;  // of each parameter's factor
  std::array<double, kBands> noise_power_ = {};
  // How many times the background a local power must be to count as more than chance.
  std::array<double, kBands> threshold_ = {};
};

}  // namespace opshift::detail
