// Laws that change a part of another law.
#pragma once

#include "opshift/noise.hpp"

namespace opshift::detail {

class Wrapped : public Noise {
 public:
  explicit Wrapped(NoisePtr law) : law_(std::move(law)) {}
  NoiseTraits traits() const override { return law_->traits(); }
  Likelihood likelihood() const override { return law_->likelihood(); }
  const noise::Fit* fit() const override { return law_->fit(); }
  void draw(Span parameters, Stream stream, double* sample) const override {
    law_->draw(parameters, stream, sample);
  }
  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    law_->draw_block(parameters, streams, block);
  }

 protected:
  NoisePtr law_;
};

// A law of independent factors, each times exp(log_scale(its setting)).
NoisePtr scaled(NoisePtr law, std::function<double(double)> log_scale, bool unbiased);

}  // namespace opshift::detail
