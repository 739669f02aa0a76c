#include "estimate/rule.hpp"

namespace opshift::detail {
namespace {

// The calibration benchmark's tuning set chose these five.
// The samples' truths are not quite like the real one. So the correction of the plain solve may be
// off by the first share of itself, and the denoised answer by the second share of that correction.
constexpr double kPlainDoubt = 0.025, kDenoisedDoubt = 0.08;
// The share of the squared drift that counts as the denoised answer's squared bias.
constexpr double kDriftShare = 0.4;
// Those two give a squared bias of at most this many times the denoised solve's variance. Where
// denoising is nearly perfect, they would otherwise far overstate it.
constexpr double kLargestBias = 12;
// Around one truth, a correction counts half if its square is this many of those variances.
constexpr double kChance = 3;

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

// With more, Student's law is the normal one.
int freedom_of(Index samples) { return int(std::min<Index>(samples - 1, 20000)); }

// Where a rising function reaches this level, between 0 and `high`.
template <class Rising>
double reaching(double level, double high, const Rising& function) {
  double low = 0;
  for (int halving = 0; halving < 60; ++halving)
    (function((low + high) / 2) < level ? low : high) = (low + high) / 2;
  return low;
}

double square(double value) { return value * value; }

// A value, less what chance of this variance would explain.
double beyond_chance(double value, double variance) {
  return square(value) > 2 * variance ? value - 2 * variance / value : 0;
}

// Moves an answer back towards the plain solve, as far as chance of this variance could have made
// their difference. What is held back may be real after all, so it adds to the answer's variance.
// And the nearer the answer comes to the plain solve, the more it scatters as that does.
Scatter held_back(Scatter answer, Scatter plain, double chance) {
  const double move = answer.mean - plain.mean;
  const double share = chance > 0 ? kChance * chance / (square(move) + kChance * chance) : 0;
  const double variance = answer.variance + square(share * move);
  return {answer.mean - share * move, variance + share * std::max(0.0, plain.variance - variance)};
}

// Two answers are at hand: the plain solve less its bias, and the mean of the plausible truths. The
// first is noisy and the second may be biased, so each is weighted by the other's fault. The result
// is where the truth lies on the scale, and with what variance.
Scatter weigh(const Errors& errors, double plain, const Doubt& doubt, double samples) {
  const double correction = errors.plain.mean, corrected = plain - correction;
  const double miscorrection = square((kPlainDoubt + doubt.bias) * correction);
  if (!errors.denoises) {
    const Scatter answer = {corrected, errors.plain.variance + miscorrection};
    return doubt.one_truth ? held_back(answer, {plain, 0}, errors.plain.variance) : answer;
  }

  // How far the denoised solves of the samples lie from that of the real observation. It is the
  // bias that denoising has on the samples.
  const double drift = errors.denoised.mean + errors.truths.mean;
  const double denoised = beyond_chance(errors.truths.mean, errors.truths.variance / samples) -
                          beyond_chance(drift, errors.denoised.variance);
  const double usual = kDriftShare * square(drift) + square(kDenoisedDoubt * correction);
  const double bias =
      std::min(usual, kLargestBias * errors.denoised.variance) + square(doubt.bias * correction);
  const double weight = bias > 0 && !std::isnan(plain) ? bias / (bias + errors.gap.variance) : 0;
  const double variance = errors.denoised.variance + (1 - weight) * bias +
                          square(weight) * miscorrection + square(errors.rival);
  Scatter answer = {weight > 0 ? denoised + weight * (corrected - denoised) : denoised,
                    variance + doubt.shared * std::max(0.0, errors.plain.variance - variance)};
  if (!doubt.one_truth || std::isnan(plain)) return answer;
  // If all samples have one truth, its bias and its chance errors pass into the correction too.
  answer.variance += weight * kDriftShare * square(drift);
  return held_back(answer, {plain, errors.plain.variance}, errors.denoised.variance);
}

}  // namespace

Confidence::Confidence(double level, Index count) : samples(double(count)) {
  const int freedom = freedom_of(count);
  reach = std::sqrt(freedom) * std::tan(reaching(level, kRightAngle, [&](double angle) {
            return coverage(angle, freedom);
          }));
  normal = reaching(level, 10, [](double z) { return std::erf(z / std::sqrt(2.0)); });
}

Interval combine(const Errors& errors, double plain, const Doubt& doubt,
                 const Confidence& confidence, const Scale& scale) {
  auto [middle, variance] = weigh(errors, plain, doubt, confidence.samples);
  // A bias grows with the noise's variance, so it feels twice the relative error of the level.
  const double correction = errors.plain.mean;
  const double whole = variance + square(2 * doubt.level * correction);
  // Around one truth much of that is not from the samples, and so is no less sure if they are few.
  const double scatter = std::max(errors.plain.variance, errors.denoised.variance);
  const double sampled = doubt.one_truth ? std::min(whole, scatter) : whole;
  const double noise = std::sqrt(whole + sampled / confidence.samples);
  const double reach =
      std::hypot(confidence.reach * std::sqrt((1 + 1 / confidence.samples) * sampled),
                 confidence.normal * std::sqrt(whole - sampled));
  double low = middle - reach, high = middle + reach;
  if (doubt.ceiling) {
    const double without_noise = std::isnan(plain) ? middle + correction : plain;
    low = std::min(low, without_noise), high = std::max(high, without_noise);
    middle += correction / 2;
  }
  const double deviation = std::hypot(
      reach > 0 ? noise * (high - low) / (2 * reach) : (high - low) / (2 * confidence.reach),
      errors.transfer);
  low = middle - std::hypot(middle - low, confidence.normal * errors.transfer);
  high = middle + std::hypot(high - middle, confidence.normal * errors.transfer);
  // The scale is curved, so a value that is unbiased on it would be biased once it is mapped back.
  middle -= scale.bend() * std::min(variance, std::sqrt(variance)) / 2;

  const double value = scale.value(middle);
  const double with_more_noise = scale.value(middle - (square(1.1) - 1) * correction);
  return {value,
          std::min(scale.value(low), value),
          std::max(scale.value(high), value),
          deviation * scale.slope(value),
          std::nan(""),
          doubt.level == 0 ? with_more_noise - value : 0,
          errors.transfer * scale.slope(value)};
}

}  // namespace opshift::detail

// The truth has Student's distribution on the number's scale, placed so that the ends hold.
double opshift::Interval::cdf(double limit) const {
  using namespace detail;
  if (std::isnan(limit) || std::isnan(low) || std::isnan(high)) return std::nan("");
  if (!(low < high)) return limit > value;
  if (limit <= least || limit >= most) return limit >= most;
  const bool below = least > -kUnbounded && low > least, above = most < kUnbounded && high < most;
  const bool curved = power == 0 && (below || above);
  const auto position = [&](double number) {
    if (!curved) return power < 0 ? -1 / number : number;
    return (below ? std::log(number - least) : 0) - (above ? std::log(most - number) : 0);
  };
  // On a straight scale the value is the middle, even if the range has cut off one side.
  const double middle = !curved && low < value && value < high
                            ? position(value)
                            : (position(low) + position(high)) / 2;
  const double change = position(limit) - middle;
  const double away = change / std::abs(position(change < 0 ? low : high) - middle);
  const Confidence confidence(level, std::max<Index>(samples, 2));
  if (samples < 2) return std::erfc(-away * confidence.normal / std::sqrt(2.0)) / 2;
  const int freedom = freedom_of(samples);
  const double angle = std::atan(std::abs(away) * confidence.reach / std::sqrt(freedom));
  return (1 + std::copysign(coverage(angle, freedom), away)) / 2;
}
