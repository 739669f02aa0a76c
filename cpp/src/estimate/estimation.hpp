// `estimate`, set up: checked, factorised, and ready to sample.
#pragma once

#include "estimate/bootstrap.hpp"
#include "shift/job.hpp"

namespace opshift::detail {

class Estimation {
 public:
  Estimation(const Model& model, const Request& request, const Options& options);

  Solution run(const Remote& remote = {}) const;
  // As a Job's. The method's stages keep their numbers.
  std::vector<Moments> blocks(int stage, Index first, Index last) const;

 private:
  static constexpr int kIntervalStage = -1;

  // Each gives every reading; the second none if the observed matrix is singular.
  std::vector<double> solve_by_method(const Remote& remote, Report& report) const;
  std::vector<double> solve_plainly() const;
  Moments draw_samples(const Remote& remote, Report& report) const;

  Problem problem_;
  Request request_;
  Forcing forcing_;
  Readout readout_;
  Centre centre_;
  std::optional<Job> job_;              // where there is no posterior
  std::optional<Bootstrap> bootstrap_;  // if there is anything to sample
  bool corrects_x_ = false;  // or else it stays the method's, as do the quantities that follow it
  int sampling_threads_ = 1;
  Report report_;
};

// The model whose solution is the chain's stationary distribution, for the request as it leaves it.
Model as_stationary(const Model& chain, Request& request, const Options& options);

}  // namespace opshift::detail
