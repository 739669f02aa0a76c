#include <cmath>
#include <numeric>
#include <optional>

#include "prior/experts/mixture.hpp"
#include "prior/experts/regression.hpp"
#include "prior/prior.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kShapes[kLanes] = {0.5, 1.2, 2.5, 5, 10, 25, 80, 1000};
constexpr double kOutlierShape = 0.5;  // Jeffreys' prior
constexpr int kRounds = 10, kStepsPerRound = 4;
constexpr double kCoefficientSize = 0.5;

// With so few counts in groups, much of the error is that of the fit, and samples must repeat it.
constexpr Index kMostRefitted = 1500;

// Strata, by the predicted count.
constexpr int kStrata = 4;
int stratum_of(double predicted) { return (predicted > 0.03) + (predicted > 1) + (predicted > 8); }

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

class CountPrior final : public Prior {
 public:
  CountPrior(const Placement& placement, Span observed, const Likelihood& likelihood, int threads)
      : placement_(placement), likelihood_(likelihood) {
    if (likelihood_.settings.empty()) likelihood_.settings = {1};
    Observation seen = read(observed);
    neighbourhood_ = make_neighbourhood(placement, seen.logs, threads);
    regression_.emplace(Regression::predictors_of(*neighbourhood_) +
                        neighbourhood_->count_features);
    for (const double count : seen.counts) largest_ = std::max(largest_, count);
    look(seen, threads);
    learn(seen, threads);
    assess(
        observed.size(),
        [&](double* mean, double* dispersion) { infer(seen, observed, threads, mean, dispersion); },
        [&](Index i) {
          const double rate = (*belief.mean)[i] / unit_;
          return Account{seen.counts[i], seen.counts[i] * (1 + excess_ * seen.counts[i]),
                         rate * rate * std::expm1((*belief.dispersion)[i])};
        });
  }

  void update(Span observed, int threads, double* mean, double* dispersion) const override {
    if (!groups_.empty() && observed.size() <= kMostRefitted) {
      const Belief fresh = CountPrior(placement_, observed, likelihood_, threads).belief;
      std::copy(fresh.mean->begin(), fresh.mean->end(), mean);
      std::copy(fresh.dispersion->begin(), fresh.dispersion->end(), dispersion);
      return;
    }
    Observation seen = read(observed);
    look(seen, threads);
    infer(seen, observed, threads, mean, dispersion);
  }

 private:
  using Shares = Experts<2>;

  struct Observation {
    std::vector<double> counts, logs;  // NaN if not measured
    std::vector<double> traffic;
    std::vector<double> totals;  // of the groups
    double centre = 0;           // taken off the logarithms
    std::unique_ptr<Neighbourhood::View> view;
  };

  Observation read(Span observed) const {
    Observation seen;
    seen.counts.assign(observed.size(), std::nan("")), seen.logs = seen.counts;
    double measured = 0;
    for (Index i = 0; i < observed.size(); ++i) {
      if (!placement_.measured(i)) continue;
      const double count = observed[i] / unit_, whole = std::round(count);
      require(count >= 0 && count <= 1e18, "parameters[", i, "] is ", observed[i],
              "; it must be from 0 to 1e18 times the unit of the counts");
      seen.counts[i] = std::abs(count - whole) <= 1e-12 * whole ? whole : count;
      seen.centre += seen.logs[i] = std::log(seen.counts[i] + 0.5);
      ++measured;
    }
    seen.centre /= std::max(measured, 1.0);
    for (double& value : seen.logs) value -= seen.centre;
    return seen;
  }

  void look(Observation& seen, int threads) const {
    seen.view = neighbourhood_->view(seen.logs, threads);
    seen.traffic = neighbourhood_->describe_counts(seen.counts);
    seen.totals = totals(seen.counts);
  }
  std::vector<double> totals(Span counts) const {
    std::vector<double> sums(
        groups_.empty() ? 0 : 1 + *std::max_element(groups_.begin(), groups_.end()));
    for (size_t i = 0; i < groups_.size(); ++i) sums[groups_[i]] += counts[Index(i)];
    return sums;
  }
  bool predictable(const Observation& seen, Index i) const {
    return placement_.measured(i) &&
           (seen.traffic.empty() || !std::isnan(seen.traffic[i * neighbourhood_->count_features]));
  }
  // How many Poisson counts each one is worth. A count with the chance p in a group of given total
  // is as exact as a Poisson count 1 / (1 - p) times as large.
  double worth(const Observation& seen, Index i, double predicted) const {
    if (groups_.empty())
      return 1 / (settings_[size_t(i) % settings_.size()] * (1 + excess_ * predicted));
    return 1 / std::max(0.1, 1 - predicted / (seen.totals[groups_[i]] + 1e-9));
  }

  Regression::Row row_of(const Observation& seen, Index i, const Contexts& contexts,
                         int lane) const {
    Regression::Row row = {};
    Regression::read(contexts, lane, neighbourhood_->features, row);
    const int width = neighbourhood_->count_features;
    std::copy_n(seen.traffic.data() + i * width, width,
                &row[Regression::predictors_of(*neighbourhood_)]);
    return row;
  }

  double level(const Observation& seen, const Regression::Row& row, Index i) const {
    return groups_.empty() ? seen.centre + row[1] : std::log(seen.totals[groups_[i]] + 1e-9);
  }

  // The logarithm of the predicted count. The regression gives its distance from the level.
  double predict(const Observation& seen, const Regression::Row& row, Index i) const {
    return std::clamp(level(seen, row, i) + regression_->predict(row, neighbourhood_->fold(i)),
                      -12.0, std::log(2 * largest_));
  }

  Shares densities(double count, double predicted, double worth) const {
    count *= worth, predicted *= worth;
    Lanes parts[2];
    for (int k = 0; k < kLanes; ++k)
      parts[0][k] = 1 + predicted / kShapes[k], parts[1][k] = 1 + kShapes[k] / predicted;
    kernels().logarithm(2, parts[0].data(), parts[0].data());
    Shares found{};
    found[0] = log_coefficients(count) - shapes_ * parts[0] - count * parts[1];
    for (double& value : found[0]) value = std::clamp(value, -200.0, 0.0);
    kernels().exponential(1, found[0].data(), found[0].data());
    found.outlier() = 1 / ((count + 1) * (1 + std::log1p(largest_)));
    return found;
  }

  // Fisher scoring for the regression, in turn with EM for the shares.
  void learn(const Observation& seen, int threads) {
    const Index size = Index(seen.counts.size());
    const std::vector<Index> chosen =
        choose_examples(size, [&](Index i) { return predictable(seen, i); });
    std::vector<Regression::Row> rows(chosen.size());
    for_each_context(
        *seen.view, Index(chosen.size()), [&](Index k) { return chosen[k]; }, threads,
        [&](Index k, const Contexts& c, int lane) { rows[k] = row_of(seen, chosen[k], c, lane); });
    shares_.fill(Shares::even());
    for (int round = 0; round <= kRounds; ++round) {
      checkpoint();
      std::array<std::vector<Shares>, kStrata> found;
      double squares = 0, variances = 0;
      for (size_t k = 0; k < chosen.size(); ++k) {
        const Index i = chosen[k];
        const double count = seen.counts[i];
        const double log = round ? predict(seen, rows[k], i) : std::log(count + 0.5),
                     predicted = std::exp(log);
        const Shares& shares = shares_[stratum_of(predicted)];
        const Shares& density = found[stratum_of(predicted)].emplace_back(
            densities(count, predicted, worth(seen, i, predicted)));
        const Lanes trust = shares[0] * density[0];
        const double precision = total(ratio(predicted * trust * shapes_, shapes_ + predicted)) /
                                 (total(trust) + 1e-3 * density.outlier());
        const double step = round ? count / predicted - 1 : 0;
        regression_->response(rows[k]) =
            log + std::min(step, 3 + 3 / predicted) - level(seen, rows[k], i);
        if (round < kRounds) regression_->add(rows[k], precision, neighbourhood_->fold(i));
        squares += std::pow(count - predicted, 2) / (1 + predicted),
            variances += predicted / (1 + predicted);
      }
      regression_->solve(kCoefficientSize);
      for (int s = 0; round > 0 && s < kStrata; ++s) {
        if (!found[s].empty() || round == kRounds) shares_[s].fit(found[s], kStepsPerRound);
      }
      // Counts whose totals are given scatter less than Poisson's.
      if (groups_.empty()) objection = overstated(squares / variances, variances);
    }
  }

  void infer(const Observation& seen, Span observed, int threads, double* mean,
             double* dispersion) const {
    const auto infer_one = [&](Index i, const Contexts& contexts, int lane) {
      const double count = seen.counts[i];
      mean[i] = observed[i], dispersion[i] = count > 0 ? std::log1p(1 / count) : 0;
      if (!predictable(seen, i)) return;
      const double predicted = std::exp(predict(seen, row_of(seen, i, contexts, lane), i));
      const double more = worth(seen, i, predicted);
      const Shares &shares = shares_[stratum_of(predicted)],
                   density = densities(count, predicted, more);
      // Each expert's posterior is a gamma law.
      const Lanes weights = shares[0] * density[0], shapes = shapes_ + more * count;
      const Lanes scales = ratio(predicted, shapes_ + more * predicted);
      const double outlier = shares.outlier() * density.outlier(), own = count + kOutlierShape;
      const double sum = total(weights) + outlier;
      const double first = (total(weights * shapes * scales) + outlier * own) / sum;
      const double second =
          (total(weights * shapes * (shapes + 1) * scales * scales) + outlier * own * (own + 1)) /
          sum;
      mean[i] = unit_ * first;
      dispersion[i] = std::max(0.0, std::log(second / (first * first)));
    };
    for_each_context(
        *seen.view, Index(seen.counts.size()), [](Index i) { return i; }, threads, infer_one);
    const std::vector<double> found = totals({mean, observed.size()});
    for (size_t i = 0; i < groups_.size(); ++i) {
      if (placement_.measured(Index(i)))
        mean[i] *= unit_ * seen.totals[groups_[i]] / found[groups_[i]];
    }
  }

  const Placement& placement_;
  Likelihood likelihood_;
  const double unit_ = likelihood_.count_unit, excess_ = likelihood_.count_excess;
  const std::vector<double>& settings_ = likelihood_.settings;
  const std::vector<int>& groups_ = likelihood_.groups;
  const Lanes shapes_ = detail::row_of({kShapes, true}, 0);
  double largest_ = 1;
  std::unique_ptr<const Neighbourhood> neighbourhood_;
  std::optional<Regression> regression_;
  std::array<Shares, kStrata> shares_;
};

}  // namespace

std::unique_ptr<const Prior> learn_count_prior(const Placement& placement, Span observed,
                                               const Likelihood& likelihood, int threads) {
  return std::make_unique<CountPrior>(placement, observed, likelihood, threads);
}

}  // namespace opshift::detail
