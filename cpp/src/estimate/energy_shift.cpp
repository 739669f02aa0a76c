// "es" (Etter and Ying, arXiv:2010.09656): beta = E[k^T (A x - q)] / E[k^T A k], k = S^-1 C q.
//
// For C = I the two sums are x^T A x - x^T q and x^T A x. Conjugate gradients on S, preconditioned
// with A, carry both as scalars, and their first step yields y = A^-1 q and the control variate.
#include "estimate/scalar_shift.hpp"

namespace opshift::detail {
namespace {

class RecurrenceWorker final : public ScalarWorker {
 public:
  using ScalarWorker::ScalarWorker;

 private:
  void add_probe(SampleRange range, int probe, std::vector<Lanes>& columns) override {
    probes_.draw(range, probe, cg_.right_hand_side());
    cg_.start(problem_.observed->solver());
    Lanes control, numerator, denominator;
    double left = 0;
    for (bool settled = false; !settled;) {
      const Lanes energy_before = cg_.energy;
      cg_.step(samples_.product(), x_);
      ++samples_.steps;
      const bool broken = std::count(cg_.broken.begin(), cg_.broken.end(), true) > 0;
      if (broken || cg_.steps > Samples::kStallSteps) {
        return ScalarWorker::add_probe(range, probe, columns);
      }
      if (cg_.steps == 1) {
        scale(1, cg_.direction(), y_);
        if (problem_.centred()) control = cg_.initial - cg_.first_curvature;
      }
      numerator = cg_.energy - cg_.load - control;
      denominator = cg_.energy - 2 * control;
      left = remainder(cg_.energy - energy_before, range.count);
      settled = left <= allowance(numerator, denominator, range.count);
    }
    if (hurried_) columns[kTruncation] = columns[kTruncation] + left / range.count;
    add(columns, kEnergyNorm, cg_.energy - 2 * cg_.load + cg_.initial, numerator, denominator);
    add_weight(problem_, cg_.energy, cg_.initial, columns);
    Block& error = y_;
    combine(1, x_, -1, y_, error);
    add(columns, kL2Norm, dot(error, error), dot(x_, error), dot(x_, x_));
  }

  // What further steps would add to x^T A x, over the block: the last gain continued geometrically,
  // or what the residual could be hiding at the bottom of the spectrum, whichever is more.
  double remainder(const Lanes& gain, int lanes) const {
    const Lanes rate = ratio(cg_.residual, cg_.previous_residual);
    double sum = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      if (cg_.exhausted(lane)) continue;
      const double r = std::min(rate[lane], 0.9),
                   floor = std::max(samples_.floor()[lane], hurried_ ? 0.5 : 0);
      const double tail = cg_.steps == 1 ? gain[lane] : gain[lane] * r / (1 - r);
      sum += std::max(tail, cg_.residual[lane] / (floor * floor));
    }
    return sum;
  }

  // A tenth of the Monte Carlo error that the run will end with, in the same units. It is judged
  // from this block alone, so that no block depends on another.
  double allowance(const Lanes& numerator, const Lanes& denominator, int lanes) const {
    const Options& options = problem_.options;
    const Moments block({numerator, denominator}, lanes);
    const Estimate beta = block.ratio(0, 1);
    const double planned = double(options.samples ? options.samples : kFewestSamples);
    const double spread = lanes > 1 ? beta.standard_error * std::sqrt(lanes) : 1e-3;
    double error = spread / std::sqrt(planned * options.probes);
    if (!options.samples) error = std::min(error, options.rtol * std::abs(beta.value));
    const double enough = hurried_ ? 0.5 * options.rtol * std::abs(beta.value) : 1e-14;
    return std::max({0.1 * error, enough, 1e-14}) * block.means[1] * lanes;
  }

  // In a large system the Monte Carlo error is far under `rtol`, and solves may use half of that.
  const bool hurried_ = !problem_.options.samples && x_.rows() >= 8192;
};

class EnergyEstimator final : public ScalarEstimator {
 public:
  using ScalarEstimator::ScalarEstimator;
  std::unique_ptr<Worker> worker() const override {
    if (shift_.right || shift_.factorise || problem_.driven() ||
        !problem_.observed->solver().exact()) {
      return ScalarEstimator::worker();
    }
    return std::make_unique<RecurrenceWorker>(problem_, shift_);
  }
};

}  // namespace

Needs check(const Model& model, const EnergyShift& method) {
  check_square(method.C, model.size(), "C");
  return {Index(method.C ? 8 : 5) * model.size()};
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const EnergyShift& method) {
  return std::make_unique<EnergyEstimator>(
      problem, ScalarShift{kEnergyNorm, nullptr, nullptr, method.C, method.factorise});
}

}  // namespace opshift::detail
