// Random right-hand sides q with E[q q^T] = R.
#pragma once

#include "linalg/block.hpp"
#include "model/streams.hpp"
#include "opshift/options.hpp"

namespace opshift::detail {

class Probes {
 public:
  explicit Probes(const Options& options)
      : moment_(options.second_moment),
        seed_(options.seed),
        signs_(moment_.factor ? moment_.factor->columns() : 0) {}

  // Signs have less variance than Gaussian entries.
  void draw(SampleRange range, int probe, Block& q) {
    const std::vector<Stream> streams = range.streams(seed_, kProbe + probe);
    if (moment_.sampler) {
      fill_lanes(q.rows(), streams.data(), q.data(), moment_.sampler);
    } else if (moment_.factor) {
      draw_signs(signs_.rows(), streams.data(), signs_.data());
      moment_.factor->apply(signs_.data(), q.data());
    } else {
      draw_signs(q.rows(), streams.data(), q.data());
    }
  }

 private:
  const SecondMoment& moment_;
  std::uint64_t seed_;
  Block signs_;
};

}  // namespace opshift::detail
