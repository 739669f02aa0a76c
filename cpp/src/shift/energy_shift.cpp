// "es" (Etter and Ying, arXiv:2010.09656): beta = E[k^T (A x - q)] / E[k^T A k], k = S^-1 C q.
//
// For C = I the two sums are x^T A x - x^T q and x^T A x. Conjugate gradients on S, preconditioned
// with A, carry both as scalars, and their first step yields y = A^-1 q and the control variate.
#include "shift/scalar_shift.hpp"

namespace opshift::detail {
namespace {

// From this many unknowns, the Monte Carlo error is far under `rtol`, and solves may use most of
// that. Chosen with benchmarks/test_speed.py.
constexpr int kHurriedSize = 8192;

class RecurrenceWorker final : public ScalarWorker {
 public:
  using ScalarWorker::ScalarWorker;

 private:
  void add_probe(SampleRange range, int probe, std::vector<Lanes>& columns) override {
    probes_.draw(range, probe, cg_.right_hand_side());
    cg_.start(problem_.observed->solver());
    Lanes control, load, energy, numerator, denominator;
    double left = 0;
    for (bool settled = false; !settled;) {
      const Lanes energy_before = cg_.energy, load_before = cg_.load;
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
      load = cg_.load, energy = cg_.energy;
      left = remainder(energy - energy_before, range.count);
      if (hurried_ && cg_.steps > 1) {  // the tails are added, and are right to within about half
        energy = energy + tail(energy - energy_before);
        load = load + tail(load - load_before);
        left /= 2;
      }
      numerator = energy - load - control;
      denominator = energy - 2 * control;
      settled = left <= allowance(numerator, denominator, range.count);
    }
    if (hurried_) columns[kTruncation] = columns[kTruncation] + left / range.count;
    add(columns, kEnergyNorm, energy - 2 * load + cg_.initial, numerator, denominator);
    add_weight(problem_, cg_.energy, cg_.initial, columns);
    Block& error = y_;
    combine(1, x_, -1, y_, error);
    add(columns, kL2Norm, dot(error, error), dot(x_, error), dot(x_, x_));
  }

  // The last step's gain, continued geometrically.
  Lanes tail(const Lanes& gain) const {
    Lanes rate = ratio(cg_.residual, cg_.previous_residual);
    for (double& r : rate) r = std::min(r, 0.9);
    return gain * ratio(rate, 1 - rate);
  }

  // What further steps would add to x^T A x, over the block: the tail, or what the residual could
  // be hiding at the bottom of the spectrum, whichever is more.
  double remainder(const Lanes& gain, int lanes) const {
    const Lanes tails = cg_.steps == 1 ? gain : tail(gain);
    double sum = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      const double floor = std::max(samples_.floor()[lane], hurried_ ? 0.5 : 0);
      if (!cg_.exhausted(lane)) sum += std::max(tails[lane], cg_.residual[lane] / (floor * floor));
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
    const double enough = hurried_ ? 0.7 * options.rtol * std::abs(beta.value) : 1e-14;
    return std::max({0.1 * error, enough, 1e-14}) * block.means[1] * lanes;
  }

  const bool hurried_ = !problem_.options.samples && x_.rows() >= kHurriedSize;
};

// Where A^-1 is itself iterative, steps are dear. This starts from y, and takes A y = q as known.
class IterativeWorker final : public ScalarWorker {
 public:
  using ScalarWorker::ScalarWorker;

 private:
  void add_probe(SampleRange range, int probe, std::vector<Lanes>& columns) override {
    const System& observed = *problem_.observed;
    const double tolerance = problem_.tolerance();
    Block& image = cg_.work();
    probes_.draw(range, probe, q_);
    observed.project(q_);
    // y's error is orthogonal to y, and need only be small beside the noise.
    const double noise = 1 - *std::max_element(samples_.floor().begin(), samples_.floor().end());
    observed.solve(q_, cg_, y_, tolerance * std::max(0.1, 20 * noise * noise));
    const Lanes plain = dot(q_, y_), change = plain - samples_.product().apply(y_, image);
    const Lanes control = problem_.centred() ? change : 0;
    Block& error = x_;
    combine(1, q_, -1, image, error);
    samples_.solve(error, 300 * tolerance, cg_, error);
    const Lanes square = observed.product().apply(error, image), cross = dot(y_, image);
    add(columns, kEnergyNorm, square, square + cross - control,
        square + 2 * cross + plain - 2 * control);
    columns[kTruncation] = columns[kTruncation] + 20 * tolerance * square;  // a measured bound
    add_weight(problem_, square + 2 * cross + plain, plain, columns);
    const Lanes l2_square = dot(error, error), l2_cross = dot(y_, error);
    add(columns, kL2Norm, l2_square, l2_square + l2_cross, l2_square + 2 * l2_cross + dot(y_, y_));
  }
};

class EnergyEstimator final : public ScalarEstimator {
 public:
  using ScalarEstimator::ScalarEstimator;
  std::unique_ptr<Worker> worker() const override {
    const bool simple = !shift_.right && !shift_.factorise && !problem_.driven();
    if (simple && problem_.observed->solver().exact())
      return std::make_unique<RecurrenceWorker>(problem_, shift_);
    if (simple && problem_.observed->iterates())
      return std::make_unique<IterativeWorker>(problem_, shift_);
    return ScalarEstimator::worker();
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
