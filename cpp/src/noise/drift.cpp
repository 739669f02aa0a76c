// An error that all of a field's values share.
#include "linalg/mix.hpp"
#include "noise/mending.hpp"
#include "noise/wrapped.hpp"

namespace opshift::detail {
namespace {

class Drifting final : public Wrapped {
 public:
  Drifting(NoisePtr law, Drift drift) : Wrapped(std::move(law)), drift_(drift) {}

  void draw(Span parameters, Stream stream, double* sample) const override {
    law_->draw(parameters, stream, sample);
    move(stream, parameters.size(), 1, sample);
  }
  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    law_->draw_block(parameters, streams, block);
    for (int lane = 0; lane < kLanes; ++lane)
      move(streams[lane], parameters.size(), kLanes, block + lane);
  }

 private:
  void move(const Stream& stream, Index count, Index stride, double* values) const {
    Stream own(mix(stream.key()), 0);
    const double centre = drift_.centre + drift_.offset * own.normal();
    const double gain = std::exp(drift_.gain * (own.normal() - drift_.gain / 2));
    for (Index i = 0; i < count * stride; i += stride)
      values[i] = centre + gain * (values[i] - drift_.centre);
  }

  Drift drift_;
};

}  // namespace

NoisePtr drifting(NoisePtr law, Drift drift) {
  return drift.offset + drift.gain > 0 ? std::make_shared<Drifting>(std::move(law), drift) : law;
}

}  // namespace opshift::detail
