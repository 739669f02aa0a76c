// Random right-hand sides q with E[q q^T] = R.
#pragma once

#include "shift/problem.hpp"

namespace opshift::detail {

class Probes {
 public:
  explicit Probes(const Problem& problem)
      : sampler_(problem.options.second_moment.sampler),
        factor_(problem.question ? problem.question->sources
                                 : problem.options.second_moment.factor),
        anchored_(problem.question.has_value()),
        seed_(problem.options.seed),
        signs_(factor_ ? factor_->columns() : 0) {}

  // Signs have less variance than Gaussian entries.
  void draw(SampleRange range, int probe, Block& q) {
    const std::vector<Stream> streams = range.streams(seed_, kProbe + probe);
    if (sampler_) {
      fill_lanes(q.rows(), streams.data(), q.data(), sampler_);
    } else if (factor_) {
      draw_signs(signs_.rows(), streams.data(), signs_.data());
      if (anchored_) std::fill_n(signs_.data(), kLanes, 1.0);
      factor_->apply(signs_.data(), q.data());
    } else {
      draw_signs(q.rows(), streams.data(), q.data());
    }
  }

 private:
  const std::function<void(Stream, double*)>& sampler_;
  OperatorPtr factor_;
  bool anchored_;  // the first sign is always +1
  std::uint64_t seed_;
  Block signs_;
};

}  // namespace opshift::detail
