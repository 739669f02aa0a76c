// The prior under independent factors: a mixture, in logarithms, of
//
//   regression  normals of eight widths around a linear prediction from the neighbours
//   two sides   the same around the means of the high and of the low neighbours, for interfaces
//   global      the distribution of all values, and that of those with a like prediction
//   outlier     flat
//
// Parameters are put in strata by their neighbours' spread, and each stratum has its own fit.
#pragma once

#include "prior/experts/global.hpp"
#include "prior/experts/mixture.hpp"
#include "prior/experts/regression.hpp"
#include "prior/prior.hpp"

namespace opshift::detail {

class FactorPrior final : public Prior {
 public:
  FactorPrior(const Placement& placement, Span observed, const Likelihood& likelihood, int threads);
  void update(Span observed, int threads, double* mean, double* dispersion) const override;
  Updater updater() const override;

  enum Group { kRegression, kSides, kOthers, kGroups };
  using Shares = Experts<kGroups>;

  // The priors of eight parameters, in ascending order.
  struct Locals {
    std::array<int, kLanes> stratum, band, fold;
    Lanes centre, high_odds;
  };
  Locals locals(const Contexts& contexts, const Index* parameters) const;
  const Shares& shares(int stratum) const { return strata_[stratum].shares; }
  // The experts in the first lanes of kOthers.
  std::array<const GlobalExpert*, 2> globals(int band) const {
    return {&globals_[0], &globals_[1 + band]};
  }

  // The logarithms, less the noise's mean and then their own; NaN for a zero, or if not measured.
  std::vector<double> centred_logs(Span observed) const;

  FactorLaws laws;
  std::unique_ptr<const Neighbourhood> neighbourhood;
  double flat_density = 0;

 private:
  struct Stratum {
    Regression regression;
    Shares shares = Shares::ignorant();
    // For each law: the ladder under the shares of the regression, and of the two sides; and what
    // the kernel sees of those.
    std::vector<std::array<Table<double>, 2>> ladders = {};
    std::vector<SharedExperts> shared = {};
  };
  struct Example;

  std::array<int, kLanes> strata_of(const Contexts& contexts, const Index* parameters) const;
  void learn(const Neighbourhood::View& view, Span logs, int threads);
  void merge_strata(const Buffer<Example>& examples);
  void fit_centres(Stratum& stratum, const std::vector<Example*>& examples) const;
  void share_centres(const std::vector<std::vector<Example*>>& members);
  void fit_globals(const Buffer<Example>& examples, int threads);
  void fit_shares(Stratum& stratum, const std::vector<Example*>& examples) const;
  Lanes density(const Example& example, double centre) const;
  int band_of(double centre) const;
  void tabulate();
  void infer(const Neighbourhood::View& view, Span observed, Span logs, int threads, double* mean,
             double* dispersion) const;

  const Placement& placement_;
  std::vector<Stratum> strata_;
  std::vector<int> merged_;                // the stratum that stands for each
  std::vector<GlobalExpert> globals_;      // one of all values, then one per band of the centre
  std::vector<EvidenceRows> global_rows_;  // by law, then by fold, then as `globals_`
  double first_band_ = 0, bands_per_unit_ = 0;
};

}  // namespace opshift::detail
