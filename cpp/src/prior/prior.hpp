// A prior for the true parameters, learned from their observation (empirical Bayes).
//
// Each parameter's prior is a mixture of *experts* that are built from the other parameters alone.
// The noise is independent, so the likelihood of the observation is then an honest score to fit to.
#pragma once

#include <string>

#include "model/system.hpp"

namespace opshift::detail {

// What the posterior says of each parameter.
struct Belief {
  Parameters mean, dispersion;
};

class Prior {
 public:
  virtual ~Prior() = default;

  // The posterior for another observation of the same structure, under the fitted coefficients.
  virtual void update(Span observed, int threads, double* mean, double* dispersion) const = 0;
  // The same on one thread, for several observations in turn. It may keep its memory between them.
  using Updater = std::function<void(Span observed, double* mean, double* dispersion)>;
  virtual Updater updater() const;
  // For each lane. Lanes from `lanes_in_use` on repeat the first. `mean` may be `observed`.
  void update_block(const Block& observed, int lanes_in_use, Block& mean, Block& dispersion,
                    Block& work) const;

  // A plausible truth in each lane. Here it is log-normal, with the belief's two moments.
  virtual void draw(const Stream* streams, Block& truths) const;
  // Whether those are always the belief's mean. There is then no dispersion: the belief's is empty,
  // and `update` takes null for it, and may write over what is observed.
  virtual bool one_truth() const { return false; }

  Belief belief;             // given the observation that it was learned from
  double noise_share = 0;    // of the observation's variance
  double noise_removed = 0;  // the share of the noise's variance that the posterior does not keep
  // The share of the parameters, by weight or by variance, of which the data say nearly nothing,
  // so that the posterior is the prior's guess.
  double guessed = 0;
  // For a model with a transfer: the parameters under other ways of denoising that the data do not
  // rule out. A number is in doubt as far as they disagree with the belief on it.
  std::vector<std::vector<double>> rivals;
  std::string objection;  // set if the stated noise is more than the data allow

 protected:
  // A measured parameter, on a scale on which its noise adds.
  struct Account {
    double value, noise, left;  // the last two are variances, before and after denoising
  };
  // Sets the belief from `infer(mean, dispersion)`, and the two shares from each `account(i)`. A
  // value of NaN is left out.
  void assess(Index count, const std::function<void(double*, double*)>& infer,
              const std::function<Account(Index)>& account);

 private:
  mutable std::once_flag scatter_once_;
  mutable NoisePtr scatter_;
};

// Why the posterior does not apply to this model, and what to use; empty if it does.
std::string obstacle(const Model& model);
// The same for its parameters alone, whatever matrix they make.
std::string obstacle_to_denoising(const Model& model);
// Whether there is anything to denoise or to fill in.
inline bool noisy(const Model& model) {
  return !model.noise()->traits().silent || model.state().gaps;
}

// The model's posterior. The first call fits it, and every later call on that model shares it.
std::shared_ptr<const Prior> posterior_of(const Model& model, int threads);

// Under Poisson noise: gamma laws of eight shapes around a log-linear prediction, and an outlier. A
// count of zero gets a positive rate.
std::unique_ptr<const Prior> learn_count_prior(const Placement& placement, Span observed,
                                               const Likelihood& likelihood, int threads);

// Under factors that are correlated on a lattice.
std::unique_ptr<const Prior> learn_spectral_prior(const Placement& placement, Span observed,
                                                  const Likelihood& likelihood, int threads);

// Under additive noise on a grid of cells.
std::unique_ptr<const Prior> learn_scan_prior(const Model& model, int threads);

// `gaps` may be null.
std::unique_ptr<const Prior> with_gaps(std::unique_ptr<const Prior> measured,
                                       std::shared_ptr<const Gaps> gaps, int threads);

// The objection, if the blind predictions' mean squared residual is clearly under the noise's.
std::string overstated(double residual_share, double count);

}  // namespace opshift::detail
