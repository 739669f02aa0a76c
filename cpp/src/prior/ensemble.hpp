// Imagined repeats of the whole measurement. For each sample there is a plausible truth, an
// observation of that truth through the noise, and that observation denoised.
//
// A model without a posterior has only observations, and its own parameters stand for the truth.
#pragma once

#include "noise/streams.hpp"
#include "prior/doubt.hpp"
#include "prior/prior.hpp"

namespace opshift::detail {

class Ensemble {
 public:
  enum Member { kTruth, kObserved, kDenoised };

  // `posterior` may be null.
  Ensemble(Model model, std::shared_ptr<const Prior> posterior, std::uint64_t seed);

  Index parameter_count() const { return model_.parameters().size(); }
  const Prior* posterior() const { return posterior_.get(); }
  // A count of zero could cut the matrix in two. So where the noise can give zeros, kObserved lies
  // only this share of the way from the denoised parameters to the observed ones. Its distance from
  // the denoised result must then be divided by this. Otherwise it is 1.
  double step() const { return step_; }
  // How far the samples may be from the real thing, as the law and the prior state it.
  Doubt doubt() const;

  // Two doubts that the samples do not show. Each is a list of parameters to put in the place of
  // the denoised ones, and may be empty: those shifted either way by the transfer's error, and what
  // a rival way of denoising gives.
  std::vector<std::vector<double>> shifted() const;
  const std::vector<std::vector<double>>& rivals() const;

  // One thread's buffers.
  class Drawer {
   public:
    explicit Drawer(const Ensemble& ensemble) : e_(ensemble) {}

    // Writes each member in turn to `parameters`, and calls visit(member, its dispersion or null).
    // `spare` is a block whose contents may be spoiled between visits. Returns 1 in each lane whose
    // observation would have been singular, and was mended.
    Lanes draw(SampleRange range, Block& parameters, Block& spare,
               const std::function<void(Member, const double*)>& visit);
    // The same for one sample, with visit(member, its parameters). Returns 1 if it was mended.
    double draw_one(Index sample, int threads, const std::function<void(Member, Span)>& visit);

   private:
    void observe_truths(SampleRange range, Block& parameters);
    void observe_model(SampleRange range, Block& parameters) const;

    const Ensemble& e_;
    Block dispersion_{e_.model_.parameters().size()}, denoised_ = dispersion_, work_ = dispersion_;
  };

  // The real observation, as kObserved would be for it.
  std::vector<double> observed() const;

 private:
  Model model_;
  std::shared_ptr<const Prior> posterior_;
  std::uint64_t seed_;
  double step_;
};

// For a picture of what is in doubt: each coefficient's standard deviation over eight samples, as
// they are once denoised, and with the transfer's error.
std::vector<double> coefficient_spread(const Model& model, std::uint64_t seed);

}  // namespace opshift::detail
