#include <cmath>
#include <numeric>
#include <optional>

#include "prior/experts/rates.hpp"
#include "prior/experts/regression.hpp"
#include "prior/prior.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kRounds = 10, kStepsPerRound = 4;
// The last fit of the shares takes more steps, the more examples it has. It must come near its end,
// since a small share that is left on a long low tail lowers every flow.
constexpr int kExamplesPerStep = 16, kMostSteps = 100;
constexpr double kCoefficientSize = 0.5;

// With so few counts in groups, much of the error is that of the fit, and samples must repeat it.
constexpr Index kMostRefitted = 1500;

// No count weighs more than this in its stratum's mean square, so that a few cannot decide it.
constexpr double kLargestBurst = 32;

// A plausible truth keeps this share of each posterior mean, so that it leaves nothing
// disconnected.
constexpr double kKept = 0.01;

// Strata, by the predicted count.
constexpr int kStrata = 4;
int stratum_of(double predicted) { return (predicted > 0.03) + (predicted > 1) + (predicted > 8); }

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
    first_ = neighbourhood_->sparse ? kSparse : kLogNormal;
    log_range_ += std::log1p(largest_);
    look(seen, threads);
    learn(seen, threads);
    predictions_.resize(observed.size());
    assess(
        observed.size(),
        [&](double* mean, double* dispersion) {
          infer(seen, observed, threads, mean, dispersion, predictions_.data());
        },
        [&](Index i) {
          const double rate = (*belief.mean)[i] / unit_;
          return Account{seen.counts[i], seen.counts[i] * (1 + excess_ * seen.counts[i]),
                         rate * rate * std::expm1((*belief.dispersion)[i])};
        });
    double unseen = 0, whole = 0;  // a count of zero tells only that its rate is small
    for (Index i = 0; i < observed.size(); ++i) {
      if (!placement.measured(i)) continue;
      whole += (*belief.mean)[i], unseen += observed[i] == 0 ? (*belief.mean)[i] : 0;
    }
    guessed = unseen > 0 ? unseen / whole : 0;
    seen_.counts = std::move(seen.counts), seen_.totals = std::move(seen.totals);
  }

  // From the posterior itself, so that most pairs of a sparse graph are absent from each truth.
  void draw(const Stream* streams, Block& truths) const override {
    std::vector<Stream> own(streams, streams + kLanes);
    double* out = truths.data();
    for (Index i = 0; i < truths.rows(); ++i, out += kLanes) {
      const double mean = (*belief.mean)[i];
      std::fill_n(out, kLanes, mean);
      if (predictions_[i] == 0) continue;
      const RatePosterior rate = posterior(seen_, i, predictions_[i]);
      const double factor = (1 - kKept) / rate.moments()[0];
      for (int lane = 0; lane < kLanes; ++lane) out[lane] *= kKept + factor * rate.draw(own[lane]);
    }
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
  // is as exact as a Poisson count 1 / (1 - p) times as large. Noise beyond Poisson's grows with
  // the true rate, which on a sparse graph is either zero or well above the prediction.
  double worth(const Observation& seen, Index i, double predicted) const {
    if (groups_.empty())
      return 1 / (settings_[size_t(i) % settings_.size()] *
                  (1 + excess_ * (predicted + surplus_[stratum_of(predicted)])));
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

  RateExperts experts(const Observation& seen, Index i, double predicted) const {
    return {first_, seen.counts[i], predicted, worth(seen, i, predicted), log_range_};
  }
  RatePosterior posterior(const Observation& seen, Index i, double predicted) const {
    return experts(seen, i, predicted).posterior(parts_[stratum_of(predicted)]);
  }

  // Fisher scoring for the regression, in turn with EM for the shares. No prediction has seen its
  // own count, so the shares are judged by held-out counts.
  void learn(const Observation& seen, int threads) {
    const Index size = Index(seen.counts.size());
    const std::vector<Index> chosen =
        choose_examples(size, [&](Index i) { return predictable(seen, i); });
    std::vector<Regression::Row> rows(chosen.size());
    for_each_context(
        *seen.view, Index(chosen.size()), [&](Index k) { return chosen[k]; }, threads,
        [&](Index k, const Contexts& c, int lane) { rows[k] = row_of(seen, chosen[k], c, lane); });
    std::array<RateShares, kStrata> shares;
    shares.fill(RateShares::even());
    std::array<std::vector<RateShares>, kStrata> found;
    for (int round = 0; round < kRounds; ++round) {
      checkpoint();
      std::array<double, kStrata> surplus = {}, events = {};
      for (size_t k = 0; k < chosen.size(); ++k) {
        const Index i = chosen[k];
        const double count = seen.counts[i];
        const double log = round ? predict(seen, rows[k], i) : std::log(count + 0.5),
                     predicted = std::exp(log);
        const RateExperts these = experts(seen, i, predicted);
        const int s = stratum_of(predicted);
        found[s].push_back(these.densities());
        if (const double n = std::min(count, kLargestBurst); s + 1 < kStrata)
          surplus[s] += n * ((n - 1) / (1 + excess_) - predicted), events[s] += n;
        const double step = round ? count / predicted - 1 : 0;
        regression_->response(rows[k]) =
            log + std::min(step, 3 + 3 / predicted) - level(seen, rows[k], i);
        // A group's counts together have the likelihood of plain Poisson counts. Their worths would
        // count its information twice, and fit the large chances at the cost of the small ones.
        const double noise = 1 / (predicted * (groups_.empty() ? worth(seen, i, predicted) : 1));
        regression_->add(rows[k], these.information(shares[s], found[s].back(), noise),
                         neighbourhood_->fold(i));
      }
      regression_->solve(kCoefficientSize);
      for (int s = 0; s < kStrata; ++s) {
        if (round > 0 && !found[s].empty()) shares[s].fit(found[s], kStepsPerRound);
        found[s].clear();
        surplus_[s] = std::max(0.0, surplus[s] / (events[s] + 1));
      }
    }

    double squares = 0, variances = 0;
    for (size_t k = 0; k < chosen.size(); ++k) {
      const Index i = chosen[k];
      const double predicted = std::exp(predict(seen, rows[k], i));
      found[stratum_of(predicted)].push_back(experts(seen, i, predicted).densities());
      squares += std::pow(seen.counts[i] - predicted, 2) / (1 + predicted);
      variances += predicted / (1 + predicted);
    }
    for (int s = 0; s < kStrata; ++s) {
      shares[s].fit(found[s], std::clamp(int(found[s].size()) / kExamplesPerStep, kStepsPerRound,
                                         kMostSteps));
      parts_[s] = RateExperts::by_part(shares[s]);
    }
    // Counts whose totals are given scatter less than Poisson's.
    if (groups_.empty()) objection = overstated(squares / variances, variances);
  }

  void infer(const Observation& seen, Span observed, int threads, double* mean, double* dispersion,
             double* predictions = nullptr) const {
    const auto infer_one = [&](Index i, const Contexts& contexts, int lane) {
      const double count = seen.counts[i];
      mean[i] = observed[i], dispersion[i] = count > 0 ? std::log1p(1 / count) : 0;
      if (!predictable(seen, i)) return;
      const double predicted = std::exp(predict(seen, row_of(seen, i, contexts, lane), i));
      if (predictions) predictions[i] = predicted;
      const auto [first, second] = posterior(seen, i, predicted).moments();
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
  RateGroup first_ = kSparse;                 // of the experts in use
  std::array<double, kStrata> surplus_ = {};  // E[rate^2] / E[rate], less the prediction
  double largest_ = 1, log_range_ = 1;
  std::unique_ptr<const Neighbourhood> neighbourhood_;
  std::optional<Regression> regression_;
  std::array<RateShares, kStrata> parts_;  // the fitted shares
  Observation seen_;                       // that it was learned from, without its view
  std::vector<double> predictions_;        // of those counts; 0 where there is none
};

}  // namespace

std::unique_ptr<const Prior> learn_count_prior(const Placement& placement, Span observed,
                                               const Likelihood& likelihood, int threads) {
  return std::make_unique<CountPrior>(placement, observed, likelihood, threads);
}

}  // namespace opshift::detail
