// A prior for the measured cells, extended to the gaps between them.
#include <numeric>

#include "prior/prior.hpp"

namespace opshift::detail {
namespace {

class GapPrior final : public Prior {
 public:
  GapPrior(std::unique_ptr<const Prior> measured, std::shared_ptr<const Gaps> gaps, int threads)
      : measured_(std::move(measured)), gaps_(std::move(gaps)) {
    auto mean = std::make_shared<std::vector<double>>(*measured_->belief.mean),
         dispersion = std::make_shared<std::vector<double>>(*measured_->belief.dispersion);
    errors_ = gaps_->errors(mean->data(), dispersion->data(), threads);
    gaps_->infer(errors_, mean->data(), dispersion->data());
    belief = {mean, dispersion};
    noise_share = measured_->noise_share, noise_removed = measured_->noise_removed;
    objection = measured_->objection;
    const auto sum = [](const Parameters& values) {
      return std::accumulate(values->begin(), values->end(), 0.0);
    };
    const double left = sum(measured_->belief.dispersion), own = sum(belief.dispersion) - left;
    if (own > 0) guessed = own / (own + left / std::max(1 - noise_removed, 1e-9));
  }

  void update(Span observed, int threads, double* mean, double* dispersion) const override {
    measured_->update(observed, threads, mean, dispersion);
    gaps_->infer(errors_, mean, dispersion);
  }

  void draw(const Stream* streams, Block& truths) const override {
    measured_->draw(streams, truths);
    std::vector<Stream> own;
    for (int lane = 0; lane < kLanes; ++lane) own.emplace_back(streams[lane].key(), 0);
    gaps_->draw(errors_, own, truths);
  }

 private:
  std::unique_ptr<const Prior> measured_;
  std::shared_ptr<const Gaps> gaps_;
  Gaps::Errors errors_;
};

}  // namespace

std::unique_ptr<const Prior> with_gaps(std::unique_ptr<const Prior> measured,
                                       std::shared_ptr<const Gaps> gaps, int threads) {
  if (!gaps) return measured;
  return std::make_unique<GapPrior>(std::move(measured), std::move(gaps), threads);
}

}  // namespace opshift::detail
