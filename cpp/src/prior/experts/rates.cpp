#include "prior/experts/rates.hpp"

#include <utility>

#include "noise/counts.hpp"

namespace opshift::detail {
namespace {

// Of the gamma experts. The last lane is the outlier's. The other experts' gamma laws take their
// shapes from two of the lanes.
constexpr double kShapes[kLanes] = {0.5, 1.2, 2.5, 5, 14, 60, 1000, 1};
constexpr int kSparseLane = 2, kLogNormalLane = 3;
constexpr double kOutlierCount = 0.5;  // Jeffreys' prior adds this to a count

// By how many counts a sparse expert's positive rates exceed the prediction.
constexpr double kExcesses[kLanes] = {0.25, 0.75, 2, 5, 12, 30, 100, 400};

// The log-normal experts' deviations, and where their gamma laws lie, in logarithms.
constexpr double kDeviations[kLanes] = {0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5};
constexpr double kLowestPart = -3.2, kPartStep = 0.85;
constexpr double kPartVariance = 0.2213;  // of the logarithm, at the shape 5

// By Stirling's series. std::lgamma writes to a global.
double log_gamma(double x) {
  double product = 1;
  for (; x < 8; ++x) product *= x;
  return (x - 0.5) * std::log(x) - x + 0.9189385332046727 + (1 - 1 / (30 * x * x)) / (12 * x) -
         std::log(product);
}

// The part of the negative binomial law's logarithm that depends on the count alone.
Lanes log_coefficients(double count) {
  const auto compute = [](double n) {
    Lanes values;
    for (int k = 0; k < kLanes; ++k)
      values[k] = log_gamma(n + kShapes[k]) - log_gamma(kShapes[k]) - log_gamma(n + 1);
    return values;
  };
  constexpr int kPerUnit = 128, kRows = 9 * kPerUnit;  // at equal steps in log(1 + count)
  static const auto table = [&] {
    std::vector<Lanes> rows;
    for (int k = 0; k <= kRows; ++k) rows.push_back(compute(std::expm1(double(k) / kPerUnit)));
    return rows;
  }();
  const double place = std::log(1 + count) * kPerUnit;
  if (place >= kRows) return compute(count);
  const int row = int(place);
  return table[row] + (place - row) * (table[row + 1] - table[row]);
}

struct Constants {
  Constants() {
    for (int part = 0; part < kLanes; ++part)
      factors[part] = std::exp(log_factors[part] = kLowestPart + kPartStep * part);
    for (int k = 0; k < kRateGroups * kLanes; ++k)
      log_shapes[k / kLanes][k % kLanes] = std::log(shapes[k / kLanes][k % kLanes]);
    for (int k = 0; k < kLanes; ++k) {
      const double variance = kDeviations[k] * kDeviations[k] - kPartVariance;
      Lanes& mix = parts[k];
      // The parts cut the tails off, so the centre is moved until the mean is 1.
      for (double step = 0, centre = 0; step < 30;
           ++step, centre -= std::log(total(mix * factors))) {
        for (int part = 0; part < kLanes; ++part)
          mix[part] = std::exp(-std::pow(log_factors[part] - centre, 2) / (2 * variance));
        mix = ratio(mix, total(mix));
      }
    }
  }
  const std::array<Lanes, kRateGroups> shapes = {kShapes[kSparseLane], kShapes[kLogNormalLane],
                                                 row_of({kShapes, true}, 0)};
  const Lanes excesses = row_of({kExcesses, true}, 0), deviations = row_of({kDeviations, true}, 0);
  std::array<Lanes, kRateGroups> log_shapes;
  Lanes factors, log_factors;       // each part's mean, over the prediction
  std::array<Lanes, kLanes> parts;  // their shares of each log-normal expert
};
const Constants constants;

// Without the test of `ratio`, for divisors that are known to be positive.
Lanes operator/(Lanes a, const Lanes& b) {
  for (int lane = 0; lane < kLanes; ++lane) a[lane] /= b[lane];
  return a;
}

}  // namespace

RateExperts::RateExperts(RateGroup first, double count, double predicted, double worth,
                         double log_range)
    : first_(first), count_(worth * count), predicted_(worth * predicted), worth_(worth) {
  means_ = {predicted_ + worth * constants.excesses, predicted_ * constants.factors, predicted_};
  // The logarithms of each gamma law's shape plus its mean, and then of the sparse experts' means.
  std::array<Lanes, kRateGroups + 1> logs;
  for (int g = first; g < kRateGroups; ++g) logs[g] = constants.shapes[g] + means_[g];
  logs.back() = means_[kSparse];
  kernels().logarithm(kRateGroups - first + (first == kSparse), logs[first].data(),
                      logs[first].data());
  const double log = std::log(predicted_);
  const Lanes own = log_coefficients(count_);
  const Lanes coefficients[kRateGroups] = {own[kSparseLane], own[kLogNormalLane], own},
              log_means[kRateGroups] = {logs.back(), log + constants.log_factors, log};
  for (int g = first; g < kRateGroups; ++g) {
    densities_[g] = coefficients[g] - constants.shapes[g] * (logs[g] - constants.log_shapes[g]) -
                    count_ * (logs[g] - log_means[g]);
    for (double& value : densities_[g]) value = std::min(std::max(value, -200.0), 0.0);
  }
  kernels().exponential(kRateGroups - first, densities_[first].data(), densities_[first].data());
  densities_[kGamma].back() = 1 / ((count_ + 1) * log_range);
  if (first != kSparse) return;
  const Lanes present = predicted_ / means_[kSparse];
  absent_ = count > 0 ? 0 : 1 - present;
  densities_[kSparse] = present * densities_[kSparse];
}

RateShares RateExperts::densities() const {
  RateShares found{densities_};
  found[kSparse] = found[kSparse] + absent_;
  for (int k = 0; k < kLanes && first_ <= kLogNormal; ++k)
    found[kLogNormal][k] = total(constants.parts[k] * densities_[kLogNormal]);
  return found;
}

double RateExperts::information(const RateShares& shares, const RateShares& densities,
                                double noise) const {
  // Of the rate, over the prediction's square.
  const Lanes variances[kRateGroups] = {
      (1 + 1 / kShapes[kSparseLane]) / predicted_ * means_[kSparse] - 1,
      constants.deviations * constants.deviations, 1 / constants.shapes[kGamma]};
  Lanes sum, weighted;
  for (int g = first_; g < kRateGroups; ++g) {
    Lanes trust = shares[g] * densities[g];
    if (g == kGamma) trust.back() = 0;
    sum = sum + trust, weighted = weighted + trust / (variances[g] + noise);
  }
  // A count that only the outlier explains tells nothing.
  return total(weighted) / (total(sum) + 1e-3 * densities.outlier());
}

RateShares RateExperts::by_part(RateShares shares) {
  const Lanes whole = std::exchange(shares[kLogNormal], 0);
  for (int k = 0; k < kLanes; ++k)
    shares[kLogNormal] = shares[kLogNormal] + whole[k] * constants.parts[k];
  return shares;
}

RatePosterior RateExperts::posterior(const RateShares& parts) const {
  RatePosterior found;
  Lanes sum = parts[kSparse] * absent_;
  for (int g = first_; g < kRateGroups; ++g) {
    sum = sum + (found.weights[g] = parts[g] * densities_[g]);
    found.shapes[g] = constants.shapes[g] + count_;
    found.scales[g] = means_[g] / (worth_ * (constants.shapes[g] + means_[g]));
  }
  found.shapes[kGamma].back() = count_ + worth_ * kOutlierCount;
  found.scales[kGamma].back() = 1 / worth_;
  found.whole = total(sum);
  return found;
}

std::array<double, 2> RatePosterior::moments() const {
  Lanes first, second;
  for (int g = 0; g < kRateGroups; ++g) {
    const Lanes part = weights[g] * shapes[g] * scales[g];
    first = first + part, second = second + part * (shapes[g] + 1) * scales[g];
  }
  return {total(first) / whole, total(second) / whole};
}

double RatePosterior::draw(Stream& stream) const {
  double rest = whole * stream.uniform();
  for (int g = 0; g < kRateGroups; ++g) {
    for (int k = 0; k < kLanes; ++k) {
      if ((rest -= weights[g][k]) < 0)
        return shapes[g][k] * scales[g][k] * draw_factor(1 / shapes[g][k], stream);
    }
  }
  return 0;
}

}  // namespace opshift::detail
