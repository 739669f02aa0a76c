// The rule from errors to an interval, against closed forms and a simulated world.
#include "estimate/rule.hpp"
#include "harness.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

const Scale kLinear(0, {}, 1);
const Confidence kMany(0.9, 1000000000);
constexpr double kReach = 1.6449;

bool near(double a, double b) { return std::abs(a - b) < 1e-3; }

// The plain solve has the bias 1 and the variance 1. The denoised one has no bias, and a fifth of
// that variance.
const Errors kUsual{{1, 1}, true, {0, 0.2}, {1, 0.8}, {0, 0.2}};

}  // namespace

TEST(students_quantiles_match_closed_forms_and_tables) {
  CHECK(std::abs(Confidence(0.5, 2).reach - 1) < 1e-12);
  CHECK(std::abs(Confidence(0.8, 3).reach - 0.8 * std::sqrt(2 / 0.36)) < 1e-12);
  CHECK(std::abs(Confidence(0.9, 32).reach - 1.695519) < 1e-6);
  CHECK(std::abs(Confidence(0.95, 1000000000).reach - 1.96) < 1e-3);
}

TEST(without_denoising_the_rule_takes_the_bias_off_the_plain_solve) {
  const Interval found = combine({{0.5, 4}}, 0, {}, kMany, kLinear);
  CHECK(found.value == -0.5 && near(found.deviation, 2));
  CHECK(near(found.low, -0.5 - 2 * kReach) && near(found.high, -0.5 + 2 * kReach));
  CHECK(near(found.sensitivity, -0.21 * 0.5));
}

TEST(a_few_samples_give_students_interval_for_one_more_error) {
  constexpr int kTrials = 20000, kSamples = 4;
  const Confidence confidence(0.9, kSamples);
  Stream stream(1, 0);
  int held = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    double sum = 0, squares = 0;
    for (int k = 0; k < kSamples; ++k) {
      const double error = stream.normal();
      sum += error, squares += error * error;
    }
    const Scatter errors{sum / kSamples, (squares - sum * sum / kSamples) / (kSamples - 1)};
    const Interval found = combine({errors}, stream.normal(), {}, confidence, kLinear);
    held += found.low < 0 && 0 < found.high;
  }
  CHECK(std::abs(double(held) / kTrials - 0.9) < 4 * std::sqrt(0.09 / kTrials));
}

TEST(the_two_answers_are_weighted_by_each_others_faults) {
  const double bias = 0.08 * 0.08, weight = bias / (bias + 0.8);
  const Interval found = combine(kUsual, 3, {}, kMany, kLinear);
  CHECK(near(found.value, weight * (3 - 1)));
  CHECK(near(found.deviation, std::sqrt(0.2 + (1 - weight) * bias)));
  CHECK(combine(kUsual, std::nan(""), {}, kMany, kLinear).value == 0);

  Errors drifting = kUsual;
  drifting.denoised.mean = 1000;  // it is taken off, and the squared bias is capped at 12 variances
  CHECK(near(combine(drifting, 3, {}, kMany, kLinear).value, (2.4 * 2 - 0.8 * 1000) / (2.4 + 0.8)));
}

TEST(every_doubt_widens_the_interval) {
  const Interval sure = combine(kUsual, 1, {}, kMany, kLinear);
  CHECK(combine(kUsual, 1, {0.5}, kMany, kLinear).deviation > 1.1 * sure.deviation);
  CHECK(near(combine(kUsual, 1, {0, 1}, kMany, kLinear).deviation, 1));
  const Interval level = combine(kUsual, 1, {0, 0, 0.25}, kMany, kLinear);
  CHECK(near(level.deviation, std::hypot(sure.deviation, 0.5)) && level.sensitivity == 0);
  const Interval ceiling = combine(kUsual, 1, {0, 0, 0, true}, kMany, kLinear);
  CHECK(near(ceiling.value, 0.5) && ceiling.high == 1 && ceiling.low == sure.low);
}

TEST(intervals_stay_within_the_range) {
  const Interval share = combine({{-3, 100}}, 0, {}, kMany, Scale(0.9, {0, 1}, 1));
  CHECK(0 < share.low && share.low <= share.value && share.value <= share.high && share.high <= 1);
  // For a log-normal error, the mean is the median times exp(variance / 2).
  const Interval positive = combine({{0, 0.25}}, 0, {}, kMany, Scale(2, {0, kUnbounded}, 1));
  CHECK(near(positive.value * std::exp(0.125), 2) && near(positive.low * positive.high, 4));
  const Interval pinned = combine(kUsual, 1, {}, kMany, Scale(0, {0, 1}, 1));
  CHECK(pinned.low == 0 && pinned.high == 0);
}
