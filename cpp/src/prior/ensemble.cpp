#include "prior/ensemble.hpp"

#include "runtime/parallel.hpp"

namespace opshift::detail {

constexpr double kStepTowardsZeros = 0.8;
// If every parameter were a guess, a bias would be misjudged by this share. The calibration
// benchmark's tuning set chose it.
constexpr double kDoubtOfGuesses = 0.25;

Ensemble::Ensemble(Model model, std::shared_ptr<const Prior> posterior, std::uint64_t seed)
    : model_(std::move(model)),
      posterior_(std::move(posterior)),
      seed_(seed),
      step_(posterior_ && !model_.noise()->traits().positive && !maps(model_) ? kStepTowardsZeros
                                                                              : 1) {}

Doubt Ensemble::doubt() const {
  const NoiseTraits law = model_.noise()->traits();
  // Without a posterior the noisy values stand for the truth. Under a transfer, which may bend or
  // jump just where they lie, that is no better than a guess.
  const double guessed = posterior_ ? posterior_->guessed : maps(model_);
  const bool one_truth = posterior_ ? posterior_->one_truth() : maps(model_);
  return {law.doubt + kDoubtOfGuesses * guessed, law.shared, law.level_error, law.ceiling,
          one_truth};
}

std::vector<std::vector<double>> Ensemble::shifted() const {
  const double error = model_.state().transfer.error;
  std::vector<std::vector<double>> both(
      error > 0 ? 2 : 0, posterior_ ? *posterior_->belief.mean : *model_.state().parameters);
  for (size_t side = 0; side < both.size(); ++side) {
    for (double& value : both[side]) value += side ? error : -error;
  }
  return both;
}

const std::vector<std::vector<double>>& Ensemble::rivals() const {
  static const std::vector<std::vector<double>> none;
  return posterior_ ? posterior_->rivals : none;
}

std::vector<double> Ensemble::observed() const {
  std::vector<double> values = *model_.state().parameters;
  for (size_t i = 0; step_ < 1 && i < values.size(); ++i)
    values[i] = step_ * values[i] + (1 - step_) * (*posterior_->belief.mean)[i];
  return values;
}

Lanes Ensemble::Drawer::draw(SampleRange range, Block& parameters, Block& spare,
                             const std::function<void(Member, const double*)>& visit) {
  const Structure& structure = *e_.model_.state().structure;
  const Prior* posterior = e_.posterior();
  if (!posterior) {
    observe_model(range, parameters);
    const Lanes mended = structure.mend(parameters, e_.model_.parameters());
    visit(kObserved, nullptr);
    return mended;
  }
  posterior->draw(range.streams(e_.seed_, detail::kTruth).data(), parameters);
  visit(kTruth, nullptr);

  observe_truths(range, parameters);
  if (const auto& gaps = e_.model_.state().gaps) gaps->fill(parameters);
  const Lanes mended = structure.mend(parameters, *posterior->belief.mean);
  Block& work = spare.rows() == work_.rows() ? spare : work_;
  if (const double step = e_.step_; step < 1) {
    posterior->update_block(parameters, range.count, denoised_, dispersion_, work);
    combine(step, parameters, 1 - step, denoised_, parameters);
    visit(kObserved, nullptr);
    std::swap(parameters, denoised_);
  } else {
    visit(kObserved, nullptr);
    posterior->update_block(parameters, range.count, parameters, dispersion_, work);
  }
  visit(kDenoised, dispersion_.data());
  return mended;
}

double Ensemble::Drawer::draw_one(Index sample, int threads,
                                  const std::function<void(Member, Span)>& visit) {
  const Prior* posterior = e_.posterior();
  const Index count = e_.model_.parameters().size();
  if (!posterior || !posterior->one_truth()) {
    Block parameters(count), spare(0);
    return draw({sample, 1}, parameters, spare,
                [&](Member member, const double*) { visit(member, parameters.lane(0)); })[0];
  }
  // Scans can be too large for a block of eight.
  const Span truth = *posterior->belief.mean;
  visit(kTruth, truth);
  std::vector<double> values(count);
  e_.model_.noise()->draw(truth, stream_for(e_.seed_, kSample, sample), values.data());
  visit(kObserved, values);
  posterior->update(values, threads, values.data(), nullptr);
  visit(kDenoised, values);
  return 0;
}

// Factors do not depend on the values that they multiply, so all lanes can be drawn at once.
void Ensemble::Drawer::observe_truths(SampleRange range, Block& parameters) {
  const Noise& noise = *e_.model_.noise();
  const std::vector<Stream> streams = range.streams(e_.seed_, kSample);
  const Index count = parameters.rows();
  if (noise.likelihood().factors) {
    double *values = parameters.data(), *factors = dispersion_.data();
    noise.draw_block(std::vector<double>(count, 1.0), streams.data(), factors);
    for (Index k = 0; k < count * kLanes; ++k) values[k] *= factors[k];
    return;
  }
  std::vector<double> observed(count);
  for (int lane = 0; lane < range.count; ++lane) {
    checkpoint();
    noise.draw(parameters.lane(lane), streams[lane], observed.data());
    parameters.set_lane(lane, observed.data());
  }
}

// Where weights were dropped at random, those that were kept are 1 / keep times too large, and so
// would be the variance of a sample drawn from them. So the sample is pulled towards them.
void Ensemble::Drawer::observe_model(SampleRange range, Block& parameters) const {
  const Span centre = e_.model_.parameters();
  const Noise& noise = *e_.model_.noise();
  double* values = parameters.data();
  noise.draw_block(centre, range.streams(e_.seed_, kSample).data(), values);
  const std::vector<double> keep = noise.likelihood().keep;
  for (Index i = 0; !keep.empty() && i < centre.size(); ++i) {
    const double share = std::sqrt(keep[size_t(i) % keep.size()]);
    for (int lane = 0; lane < kLanes; ++lane, ++values)
      *values = share * *values + (1 - share) * centre[i];
  }
}

std::vector<double> coefficient_spread(const Model& model, std::uint64_t seed) {
  const bool denoises = obstacle(model).empty() && !model.noise()->traits().silent;
  const Ensemble ensemble(model, denoises ? posterior_of(model, 1) : nullptr, seed);
  Block parameters(model.parameters().size()), spare(0);
  Ensemble::Drawer(ensemble).draw({}, parameters, spare, [](Ensemble::Member, const double*) {});
  Stream shifts = stream_for(seed, kSimulation, 0);
  for (int lane = 0; lane < kLanes; ++lane) {
    std::vector<double> values = parameters.lane(lane);
    const double shift = model.state().transfer.error * shifts.normal();
    for (double& value : values) value += shift;
    parameters.set_lane(lane, mapped(model, values).data());
  }
  std::vector<double> spread(parameters.rows());
  for (Index i = 0; i < parameters.rows(); ++i) {
    const Lanes own = row_of({parameters.data(), true}, i), gaps = own - total(own) / kLanes;
    spread[i] = std::sqrt(total(gaps * gaps) / (kLanes - 1));
  }
  return spread;
}

}  // namespace opshift::detail
