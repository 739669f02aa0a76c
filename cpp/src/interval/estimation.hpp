// `estimate`, set up: checked, factorised, and ready to sample.
#pragma once

#include "estimate/job.hpp"
#include "interval/errors.hpp"

namespace opshift::detail {

class Estimation {
 public:
  Estimation(const Model& model, const Request& request, const Options& options);

  Solution run(const Remote& remote = {}) const;
  // As a Job's. The method's stages keep their numbers.
  std::vector<Moments> blocks(int stage, Index first, Index last) const;

 private:
  static constexpr int kIntervalStage = -1;

  void solve_plainly(Solution& solution) const;

  Problem problem_;
  Request request_;
  Forcing forcing_;
  Readout readout_;
  Centre centre_;
  std::optional<Job> job_;                   // where there is no posterior
  std::optional<ErrorEstimator> estimator_;  // if there is anything to sample
  int sampling_threads_ = 1;
  Report report_;
};

}  // namespace opshift::detail
