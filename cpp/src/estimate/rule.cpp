// The errors' mean corrects the bias, and their spread gives Student's interval for one more error.
#include "estimate/rule.hpp"

#include "estimate/tuning.hpp"

namespace opshift::detail {
namespace {

constexpr double kRightAngle = 1.5707963267948966;

// P(|T| < sqrt(freedom) tan(angle)), by the finite series in the angle's cosine.
double coverage(double angle, int freedom) {
  const double cosine = std::cos(angle);
  double sum = 0, term = freedom % 2 ? cosine : 1;
  for (int power = freedom % 2; power < freedom - 1; power += 2) {
    sum += term;
    term *= cosine * cosine * (power + 1) / (power + 2);
  }
  sum *= std::sin(angle);
  return freedom % 2 ? (angle + sum) / kRightAngle : sum;
}

// Where the truth lies, by one estimator less its mean error.
struct Guess {
  Guess(double estimate, Scatter error)
      : middle(estimate - error.mean),
        deviation(std::hypot(error.deviation, tuning::kDoubt * error.mean)) {}

  // The posterior's errors are right only on average over truths, and only if its prior is. So its
  // interval stands alone where it is far narrower than the witness's, and gives way as that lead
  // shrinks. The witness's error is the posterior's plus an independent part.
  void yield_to(const Guess& witness) {
    using tuning::kAlone, tuning::kReplaced;
    if (!(witness.deviation > 0)) return;
    const double share =
        std::clamp((deviation / witness.deviation - kAlone) / (kReplaced - kAlone), 0.0, 1.0);
    middle += share * (witness.middle - middle);
    deviation = std::hypot(std::sqrt(1 - share * share) * deviation, share * witness.deviation);
  }

  double middle, deviation;
};

}  // namespace

double student_reach(double level, Index freedom) {
  const int capped = int(std::min<Index>(freedom, 20000));  // it is the normal law's by then
  double low = 0, high = kRightAngle;
  for (int halving = 0; halving < 60; ++halving)
    (coverage((low + high) / 2, capped) < level ? low : high) = (low + high) / 2;
  return std::sqrt(capped) * std::tan(low);
}

Rule::Rule(const Bootstrap& bootstrap, const Moments& moments, const std::vector<double>& plain,
           double level)
    : bootstrap_(bootstrap),
      moments_(moments),
      plain_(plain),
      extra_(std::sqrt(1 + 1 / double(moments.count))),
      reach_(extra_ * student_reach(level, moments.count - 1)),
      shrink_(shrinkage()) {}

// Around the observation, a solution for sources is too large, and so are its samples' errors.
double Rule::shrinkage() const {
  const Forcing& forcing = bootstrap_.forcing;
  const Centre& centre = bootstrap_.centre;
  if (centre.prior || !forcing.drive.idle() || !centre.system->structure().symmetric) return 1;
  double work = 0, sampled = 0;
  for (Index i = 0; i < Index(forcing.sources.size()); ++i) {
    work += forcing.sources[i] * centre.readings[i];
    sampled += forcing.sources[i] *
               bootstrap_.scale(i).value(bootstrap_.error(moments_, Bootstrap::kPlain, i)->mean);
  }
  return work > 0 && sampled > 0 ? work / sampled : 1;
}

void Rule::apply(Index reading, Interval& interval) const {
  const Scale scale = bootstrap_.scale(reading);
  const Index quantity = reading - bootstrap_.centre.system->size();
  const bool flow = quantity >= 0 && bootstrap_.readout.is_flow(quantity);
  const auto own = bootstrap_.error(moments_, Bootstrap::kDenoised, reading);
  std::optional<Guess> witness;
  if (auto error = bootstrap_.error(moments_, Bootstrap::kPlain, reading);
      error && (!own || !plain_.empty())) {
    if (scale.linear() && !flow)
      error = {shrink_ * error->mean, shrink_ * shrink_ * error->deviation};
    witness.emplace(plain_.empty() ? 0 : scale.position(plain_[reading]), *error);
  }
  Guess guess = own ? Guess(0, *own) : *witness;
  // A flow averages the noise, and the prior's small biases add up across it.
  interval.value = scale.value(flow && witness ? witness->middle : guess.middle);
  if (own && witness) guess.yield_to(*witness);
  interval.low = scale.value(guess.middle - reach_ * guess.deviation);
  interval.high = scale.value(guess.middle + reach_ * guess.deviation);
  interval.deviation = extra_ * guess.deviation * scale.slope(interval.value);
}

}  // namespace opshift::detail
