// The errors' mean corrects the bias, and their spread gives Student's interval for one more error.
#include "interval/brackets.hpp"

#include "interval/student.hpp"

namespace opshift::detail {
namespace {

// The plausible truths are not quite as rough as the real one, so a correction is itself off: on
// large test fields by 0 to 5%. There, that is more than the errors scatter.
constexpr double kDoubt = 0.025;

// Where the truth lies, by one estimator less its mean error.
struct Guess {
  Guess(double estimate, Scatter error)
      : middle(estimate - error.mean),
        deviation(std::hypot(error.deviation, kDoubt * error.mean)) {}

  // The posterior's errors are right only on average over truths, and only if its prior is. So its
  // interval stands alone where it is far narrower than the witness's, and gives way as that lead
  // shrinks. The witness's error is the posterior's plus an independent part.
  void yield_to(const Guess& witness) {
    constexpr double kAlone = 0.2, kReplaced = 0.45;  // ratios of the deviations
    if (!(witness.deviation > 0)) return;
    const double share =
        std::clamp((deviation / witness.deviation - kAlone) / (kReplaced - kAlone), 0.0, 1.0);
    middle += share * (witness.middle - middle);
    deviation = std::hypot(std::sqrt(1 - share * share) * deviation, share * witness.deviation);
  }

  double middle, deviation;
};

// Around the observation, a solution for sources is too large, and so are its samples' errors.
double shrinkage(const ErrorEstimator& errors, const Moments& moments) {
  const Forcing& forcing = errors.forcing();
  const Centre& centre = errors.centre();
  if (centre.prior || !forcing.drive.idle() || !centre.system->structure().symmetric) return 1;
  double work = 0, excess = 0;
  for (size_t i = 0; i < forcing.sources.size(); ++i) {
    work += forcing.sources[i] * centre.x[i];
    excess += forcing.sources[i] * errors.at_unknown(moments, errors.kOwn, Index(i)).mean;
  }
  return work > 0 && work + excess > 0 ? work / (work + excess) : 1;
}

// The solution of a graph or a chain lies between its boundary values and zero, except on the side
// to which sources push it.
std::pair<double, double> possible_range(const ErrorEstimator& errors) {
  const Structure& structure = errors.centre().system->structure();
  const Forcing& forcing = errors.forcing();
  const bool averages =
      structure.boundary.differences && (structure.monotone || !structure.symmetric);
  double lowest = 0, highest = 0;
  for (const double value : forcing.drive.fixed)
    lowest = std::min(lowest, value), highest = std::max(highest, value);
  constexpr double kAny = std::numeric_limits<double>::infinity();
  for (const double source : forcing.sources) {
    if (source != 0) (source > 0 ? highest : lowest) = source * kAny;
  }
  // A floating part's mean is taken out, which can change any sign.
  return averages && !structure.floating ? std::pair(lowest, highest) : std::pair(-kAny, kAny);
}

}  // namespace

void add_intervals(const ErrorEstimator& errors, const Moments& moments, double level,
                   Solution& solution) {
  const Centre& centre = errors.centre();
  const Readout& readout = errors.readout();
  const bool witnessed = centre.witnessed && !solution.plain.empty();
  const bool plainly = centre.prior && !centre.denoises;  // the errors are the plain solve's
  const double extra = std::sqrt(1 + 1 / double(moments.count));
  const double reach = extra * student_reach(level, moments.count - 1);
  const double shrink = shrinkage(errors, moments);
  const auto shrunk = [&](Scatter error) {
    return Scatter{shrink * error.mean, shrink * shrink * error.deviation};
  };

  const std::pair<double, double> range = possible_range(errors);
  const double base = errors.forcing().drive.level, lowest = range.first, highest = range.second;

  // Without a posterior the method's own value is kept. An interval always reaches to its value.
  for (size_t i = 0; i < centre.x.size(); ++i) {
    const double start = plainly ? solution.plain[i] : centre.x[i] + base;
    Guess guess(centre.positive ? std::log(std::max(start - base, 0.0)) : start,
                shrunk(errors.at_unknown(moments, errors.kOwn, Index(i))));
    double& value = solution.x[i];
    if (centre.denoises) value = guess.middle;
    if (witnessed)
      guess.yield_to({solution.plain[i], errors.at_unknown(moments, errors.kWitness, Index(i))});
    const auto end = [&](double sign) {
      const double found = guess.middle + sign * reach * guess.deviation;
      return std::clamp(centre.positive ? base + std::exp(found) : found, lowest, highest);
    };
    solution.low.push_back(std::min(value, end(-1)));
    solution.high.push_back(std::max(value, end(1)));
    solution.deviation.push_back(extra * guess.deviation * (centre.positive ? value - base : 1));
  }

  for (size_t q = 0; q < readout.size(); ++q) {
    Interval& result = solution.quantities[q];
    const double own = plainly ? result.plain : centre.values[q];
    const bool flow = readout.is_flow(q), physical = flow || readout.is_resistance(q);
    const Scatter error = errors.of_quantity(moments, errors.kOwn, q);
    Guess guess(own, flow ? error : shrunk(error));  // a flow does not grow with x
    if (centre.denoises || physical) result.value = guess.middle;
    if (witnessed) {
      const Guess witness(result.plain, errors.of_quantity(moments, errors.kWitness, q));
      guess.yield_to(witness);
      // A flow averages the noise, and the prior's small biases add up across it. With decay it
      // must stay the posterior's, to balance with x.
      if (flow && !centre.system->structure().has_known_part) result.value = witness.middle;
    }
    result.low = guess.middle - reach * guess.deviation;
    result.high = guess.middle + reach * guess.deviation;
    result.deviation = extra * guess.deviation;

    const auto logs = errors.of_logarithm(moments, errors.kOwn, q);
    const auto plain_logs = witnessed ? errors.of_logarithm(moments, errors.kWitness, q) : logs;
    if ((physical || centre.positive) && logs && plain_logs &&
        (!witnessed || result.plain / own > 0)) {
      Guess power(0, *logs);
      // The posterior's correction of a flow stays a sum, so that flows balance exactly.
      if (physical && (!centre.prior || !flow || !(result.value / own > 0)))
        result.value = own * std::exp(power.middle);
      if (witnessed) power.yield_to({std::log(result.plain / own), *plain_logs});
      const double a = own * std::exp(power.middle - reach * power.deviation),
                   b = own * std::exp(power.middle + reach * power.deviation);
      result.low = std::min(a, b), result.high = std::max(a, b);
      result.deviation = std::abs(result.value) * extra * power.deviation;
    }
    if (readout.is_value(q))
      result.low = std::max(result.low, lowest), result.high = std::min(result.high, highest);
    result.low = std::min(result.low, result.value);
    result.high = std::max(result.high, result.value);
  }
}

}  // namespace opshift::detail
