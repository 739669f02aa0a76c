#include "prior/count_prior.hpp"

#include <cmath>
#include <numeric>
#include <optional>

#include "prior/mixture.hpp"
#include "prior/regression.hpp"
#include "prior/traffic.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kShapes[kLanes] = {0.5, 1.2, 2.5, 5, 10, 25, 80, 1000};
constexpr double kOutlierShape = 0.5;  // Jeffreys' prior
constexpr int kRounds = 10, kStepsPerRound = 4;
constexpr double kCoefficientSize = 0.5;

// Strata, by the predicted count.
constexpr int kStrata = 3;
int stratum_of(double predicted) { return (predicted > 1) + (predicted > 8); }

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
  static const auto table = [&] {
    std::vector<Lanes> rows;
    for (int n = 0; n < 256; ++n) rows.push_back(compute(n));
    return rows;
  }();
  return count < 256 && count == std::floor(count) ? table[int(count)] : compute(count);
}

class CountPrior final : public Prior {
 public:
  CountPrior(const Structure& structure, Span observed, double unit, int threads)
      : unit_(unit), chain_(dynamic_cast<const ChainStructure*>(&structure)) {
    Observation seen = read(observed);
    neighbourhood_ = make_neighbourhood(structure, seen.logs, threads);
    if (!chain_ && structure.boundary.differences && structure.grid.extents.empty())
      incidence_.emplace(static_cast<const FormStructure&>(structure), seen.logs);
    regression_.emplace(Regression::predictors_of(*neighbourhood_) + traffic_width());
    largest_ = std::accumulate(seen.counts.begin(), seen.counts.end(), 1.0,
                               [](double a, double b) { return std::max(a, b); });
    look(seen, threads);
    learn(seen, threads);
    std::vector<double> mean(observed.size()), dispersion(observed.size());
    infer(seen, threads, mean.data(), dispersion.data());
    assess(seen.counts, mean, dispersion);
    belief = {std::make_shared<const std::vector<double>>(std::move(mean)),
              std::make_shared<const std::vector<double>>(std::move(dispersion))};
  }

  void update(Span observed, int threads, double* mean, double* dispersion) const override {
    Observation seen = read(observed);
    look(seen, threads);
    infer(seen, threads, mean, dispersion);
  }

 private:
  using Shares = Experts<2>;

  struct Observation {
    std::vector<double> counts, logs, traffic;
    std::vector<double> totals;  // of a chain's rows
    double centre = 0;           // taken off the logarithms
    std::unique_ptr<Neighbourhood::View> view;
  };

  Observation read(Span observed) const {
    Observation seen;
    for (Index i = 0; i < observed.size(); ++i) {
      const double count = observed[i] / unit_, whole = std::round(count);
      require(count >= 0 && count <= 1e18, "parameters[", i, "] is ", observed[i],
              "; it must be from 0 to 1e18 times the unit of the counts");
      seen.counts.push_back(std::abs(count - whole) <= 1e-12 * whole ? whole : count);
      seen.centre +=
          seen.logs.emplace_back(std::log(seen.counts.back() + 0.5)) / double(observed.size());
    }
    for (double& value : seen.logs) value -= seen.centre;
    return seen;
  }

  void look(Observation& seen, int threads) const {
    seen.view = neighbourhood_->view(seen.logs, threads);
    if (incidence_) seen.traffic = traffic_features(*incidence_, seen.counts);
    if (!chain_) return;
    seen.traffic = transition_features(*chain_, seen.counts);
    seen.totals = chain_->totals(seen.counts);
  }
  // A count with the chance p in a row of given total is as exact as a Poisson count 1 / (1 - p)
  // times as large.
  double worth(const Observation& seen, Index i, double predicted) const {
    if (!chain_) return 1;
    return 1 / std::max(0.1, 1 - predicted / (seen.totals[chain_->chain.transitions[i][0]] + 1e-9));
  }
  int traffic_width() const { return chain_ ? kTransitionFeatures : kTrafficFeatures; }

  Regression::Row row_of(const Observation& seen, Index i, const Contexts& contexts,
                         int lane) const {
    Regression::Row row = {};
    Regression::read(contexts, lane, neighbourhood_->features, row);
    if (!seen.traffic.empty()) {
      std::copy_n(&seen.traffic[i * traffic_width()], traffic_width(),
                  &row[Regression::predictors_of(*neighbourhood_)]);
    }
    return row;
  }

  // The logarithm of the predicted count. The regression gives its distance from the level.
  double predict(const Observation& seen, const Regression::Row& row, Index i) const {
    return std::clamp(seen.centre + row[1] + regression_->predict(row, fold_of(i)), -12.0,
                      std::log(2 * largest_));
  }

  Shares densities(double count, double predicted, double worth) const {
    count *= worth, predicted *= worth;
    if (chain_ && count > 8) count = std::round(count);  // whole counts are tabulated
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
    const std::vector<Index> chosen =
        subsample(Index(seen.counts.size()), example_count(Index(seen.counts.size())),
                  [](Index) { return true; });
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
            log + std::min(step, 3 + 3 / predicted) - seen.centre - rows[k][1];
        if (round < kRounds) regression_->add(rows[k], precision, fold_of(i));
        squares += std::pow(count - predicted, 2) / (1 + predicted),
            variances += predicted / (1 + predicted);
      }
      regression_->solve(kCoefficientSize);
      for (int s = 0; round > 0 && s < kStrata; ++s) {
        if (!found[s].empty() || round == kRounds) shares_[s].fit(found[s], kStepsPerRound);
      }
      // A chain's counts scatter less than Poisson's, since their totals are given.
      if (!chain_) objection = overstated(squares / variances, variances);
    }
  }

  void infer(const Observation& seen, int threads, double* mean, double* dispersion) const {
    const auto infer_one = [&](Index i, const Contexts& contexts, int lane) {
      const double count = seen.counts[i];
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
    if (!chain_) return;
    const Span means(mean, chain_->parameter_count);
    const std::vector<double> found = chain_->totals(means);
    for (Index e = 0; e < means.size(); ++e) {
      const int from = chain_->chain.transitions[e][0];
      mean[e] *= seen.totals[from] / found[from];
    }
  }

  void assess(Span counts, Span mean, Span dispersion) {
    const double noise = std::accumulate(counts.begin(), counts.end(), 0.0);
    double scatter = 0, left = 0;
    for (Index i = 0; i < counts.size(); ++i) {
      scatter += std::pow(counts[i] - noise / double(counts.size()), 2);
      left += std::pow(mean[i] / unit_, 2) * std::expm1(dispersion[i]);
    }
    if (noise == 0) return;
    noise_share = noise / std::max(scatter, noise);
    noise_removed = std::max(0.0, 1 - left / noise);
  }

  const Lanes shapes_ = detail::row_of({kShapes, true}, 0);
  double unit_, largest_ = 1;
  const ChainStructure* chain_;  // or null
  std::unique_ptr<const Neighbourhood> neighbourhood_;
  std::optional<Incidence> incidence_;  // of a graph
  std::optional<Regression> regression_;
  std::array<Shares, kStrata> shares_;
};

}  // namespace

std::unique_ptr<const Prior> learn_count_prior(const Structure& structure, Span observed,
                                               double unit, int threads) {
  return std::make_unique<CountPrior>(structure, observed, unit, threads);
}

}  // namespace opshift::detail
