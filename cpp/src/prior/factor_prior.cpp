#include "prior/factor_prior.hpp"

#include <cmath>
#include <numeric>

#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Between the strata, in variances of the noise. The first is for those with too few neighbours.
constexpr double kSpreads[] = {1.7, 3, 6, 15, 50};
constexpr int kStrata = std::size(kSpreads) + 2;
constexpr int kFewestExamples = 200;  // of a stratum
constexpr int kBands = 5;
constexpr int kRounds = 2, kSteps = 30;
constexpr double kFreedom = 12, kCoefficientSize = 1;

// Logarithms are rounded to this, so that a change of units cannot tip a comparison.
double rounded(double value) { return (value + 0x1.8p32) - 0x1.8p32; }

// As std::clamp, which compiles to branches.
double bounded(double value, double low, double high) {
  value = value > low ? value : low;
  return value < high ? value : high;
}

// Of being on the high side, by where the prediction lies between the two.
double odds(double centre, double low, double high) {
  const double way = bounded((centre - low) / (high - low), 0, 1);
  return 0.01 + 0.98 * (high > low ? way : 0.5);
}

}  // namespace

struct FactorPrior::Example {
  Regression::Row row;  // its response is the value less the level
  double value, low, high, residual;
  int stratum, law, fold;
};

FactorPrior::FactorPrior(const Placement& placement, Span observed, const Likelihood& likelihood,
                         int threads)
    : laws(likelihood, threads), placement_(placement) {
  require(laws.indices.size() == 1 || Index(laws.indices.size()) == observed.size(),
          "noise: its likelihood has ", laws.indices.size(), " settings for ", observed.size(),
          " parameters");
  const std::vector<double> logs = centred_logs(observed);
  double low = 0, high = 0;
  for (const double value : logs) low = std::min(low, value), high = std::max(high, value);
  flat_density = 1 / (high - low + 6 * laws.deviation);
  neighbourhood = make_neighbourhood(placement, logs, threads);
  const auto view = neighbourhood->view(logs, threads);
  strata_.assign(kStrata * neighbourhood->families(),
                 {Regression(Regression::predictors_of(*neighbourhood))});
  merged_.resize(strata_.size());
  std::iota(merged_.begin(), merged_.end(), 0);
  globals_.resize(1 + kBands);
  if (laws.deviation > 0) learn(*view, logs, threads);
  tabulate();

  assess(
      observed.size(),
      [&](double* mean, double* dispersion) {
        infer(*view, observed, logs, threads, mean, dispersion);
      },
      [&](Index i) {
        const int law = laws.index_of(i);
        return Account{logs[i], law < 0 ? 0 : laws.laws[law].log_variance, (*belief.dispersion)[i]};
      });
}

void FactorPrior::tabulate() {
  for (const int s : merged_) {
    Stratum& stratum = strata_[s];
    const Shares& shares = stratum.shares;
    stratum.ladders.reserve(laws.laws.size());
    for (size_t k = stratum.ladders.size(); k < laws.laws.size(); ++k) {
      const EvidenceTable& ladder = laws.laws[k].ladder;
      stratum.ladders.push_back({ladder.mixed(shares[kRegression]), ladder.mixed(shares[kSides])});
      Evidence<double> outlier;
      outlier.add(shares.outlier() * flat_density, laws.laws[k].ignorant);
      stratum.shared.push_back({rows_of(stratum.ladders[k][kRegression]),
                                rows_of(stratum.ladders[k][kSides]),
                                {shares[kOthers][0], shares[kOthers][1]},
                                {outlier.density, outlier.mean, outlier.log, outlier.square}});
    }
  }
  for (int k = 0; k < int(laws.laws.size()) * kFolds; ++k) {
    for (const GlobalExpert& expert : globals_)
      global_rows_.push_back(expert.rows(k / kFolds, k % kFolds));
  }
}

std::vector<double> FactorPrior::centred_logs(Span observed) const {
  const Index count = observed.size(), rows = (count + kLanes - 1) / kLanes;
  const auto seen = [&](Index i) { return observed[i] != 0 && placement_.measured(i); };
  Index first = 0;
  while (first < count && !seen(first)) ++first;
  const double unit = first < count ? observed[first] : 1;
  std::vector<double> logs(rows * kLanes, 1.0);
  for (Index i = 0; i < count; ++i) logs[i] = bounded(std::abs(observed[i] / unit), 1e-300, 1e300);
  kernels().logarithm(rows, logs.data(), logs.data());
  logs.resize(count);
  double sum = 0, present = 0;
  for (Index i = 0; i < count; ++i) {
    const int law = laws.index_of(i);
    logs[i] = rounded(logs[i] - (law < 0 ? 0 : laws.laws[law].log_mean));
    if (seen(i)) sum += logs[i], ++present;
  }
  const double mean = rounded(sum / std::max(present, 1.0));
  for (Index i = 0; i < count; ++i) logs[i] = seen(i) ? logs[i] - mean : std::nan("");
  return logs;
}

std::array<int, kLanes> FactorPrior::strata_of(const Contexts& c, const Index* parameters) const {
  Lanes passed;
  for (int lane = 0; lane < kLanes; ++lane) passed[lane] = c.spread[lane] < 0 ? 0 : 1;
  for (const double edge : kSpreads) {
    const double spread = edge * laws.deviation * laws.deviation;
    for (int lane = 0; lane < kLanes; ++lane) passed[lane] += c.spread[lane] > spread ? 1.0 : 0.0;
  }
  const int first = neighbourhood->family_of(parameters[0]);
  const bool alike = first == neighbourhood->family_of(parameters[kLanes - 1]);
  std::array<int, kLanes> strata;
  for (int lane = 0; lane < kLanes; ++lane) {
    const int family = alike ? first : neighbourhood->family_of(parameters[lane]);
    strata[lane] = merged_[family * kStrata + int(passed[lane])];
  }
  return strata;
}

void FactorPrior::learn(const Neighbourhood::View& view, Span logs, int threads) {
  const std::vector<Index> chosen = choose_examples(
      logs.size(), [&](Index i) { return !std::isnan(logs[i]) && laws.index_of(i) >= 0; });
  Buffer<Example> examples(chosen.size());
  for_each_batch(
      view, Index(chosen.size()), [&](Index k) { return chosen[k]; }, threads,
      [&](Index first, int count, const Index* parameters, const Contexts& c) {
        const std::array<int, kLanes> strata = strata_of(c, parameters);
        for (int lane = 0; lane < count; ++lane) {
          const Index i = parameters[lane];
          Example& e = examples[first + lane] = {{},
                                                 logs[i],
                                                 c.low[lane],
                                                 c.high[lane],
                                                 logs[i] - c.level[lane],
                                                 strata[lane],
                                                 laws.index_of(i),
                                                 neighbourhood->fold(i)};
          Regression::read(c, lane, neighbourhood->features, e.row);
          strata_[e.stratum].regression.response(e.row) = e.residual;
        }
      });
  std::vector<std::vector<Example*>> members(strata_.size());
  merge_strata(examples);
  for (Example& example : examples) members[merged_[example.stratum]].push_back(&example);
  parallel_for(Index(strata_.size()), threads,
               [&](Index s, int) { fit_centres(strata_[s], members[s]); });
  share_centres(members);
  fit_globals(examples, threads);
  parallel_for(Index(strata_.size()), threads,
               [&](Index s, int) { fit_shares(strata_[s], members[s]); });

  for (const auto& stratum : members) {
    double squares = 0, variances = 0;
    for (const Example* e : stratum)
      squares += e->residual * e->residual, variances += laws.laws[e->law].log_variance;
    if (objection.empty() && !stratum.empty())
      objection = overstated(squares / variances, double(stratum.size()));
  }
}

// A stratum with too few examples joins the next one towards its family's largest.
void FactorPrior::merge_strata(const Buffer<Example>& examples) {
  std::vector<int> counts(strata_.size(), 0);
  for (const Example& example : examples) ++counts[example.stratum];
  for (int first = 0; first < int(counts.size()); first += kStrata) {
    const int largest =
        int(std::max_element(&counts[first], &counts[first] + kStrata) - counts.data());
    for (const auto& [end, step] : {std::pair(first, 1), std::pair(first + kStrata - 1, -1)}) {
      for (int s = end; s != largest; s += step) {
        if (counts[s] >= kFewestExamples) continue;
        counts[s + step] += counts[s];
        std::replace(merged_.begin(), merged_.end(), s, s + step);
      }
    }
  }
}

Lanes FactorPrior::density(const Example& e, double centre) const {
  Lanes sum;
  laws.laws[e.law].ladder.read(e.value - centre, [&](double share, const Evidence<Lanes>& row) {
    sum = sum + share * row.density;
  });
  return sum;
}

// Reweighted least squares, as for Student's law: large residuals count for less.
void FactorPrior::fit_centres(Stratum& stratum, const std::vector<Example*>& examples) const {
  std::vector<double> squares(examples.size());
  for (int round = 0; round < kRounds && !examples.empty(); ++round) {
    checkpoint();
    for (size_t k = 0; k < examples.size(); ++k) squares[k] = std::pow(examples[k]->residual, 2);
    std::nth_element(squares.begin(), squares.begin() + squares.size() / 2, squares.end());
    const double typical = laws.deviation * laws.deviation;
    const double excess = std::max(2.2 * squares[squares.size() / 2] - typical, 0.05 * typical);
    for (const Example* e : examples) {
      const double variance = excess + laws.laws[e->law].log_variance;
      stratum.regression.add(
          e->row, (kFreedom + 1) / (kFreedom * variance + e->residual * e->residual), e->fold);
    }
    stratum.regression.solve(kCoefficientSize);
    for (Example* e : examples) e->residual = stratum.regression.residual(e->row, e->fold);
  }
}

// A small stratum's regression is noisy. It takes that of its family's largest unless its own,
// which is judged on folds that it has not seen, does better.
void FactorPrior::share_centres(const std::vector<std::vector<Example*>>& members) {
  const auto smaller = [](const auto& a, const auto& b) { return a.size() < b.size(); };
  for (size_t s = 0; s < strata_.size(); ++s) {
    const auto family = members.begin() + s / kStrata * kStrata;
    const size_t largest = std::max_element(family, family + kStrata, smaller) - members.begin();
    if (s == largest) continue;
    const Regression& other = strata_[largest].regression;
    const double floor = kFreedom * laws.deviation * laws.deviation;
    double advantage = 0;
    for (Example* e : members[s]) {
      const double theirs = other.residual(e->row, e->fold);
      advantage += std::log((floor + theirs * theirs) / (floor + e->residual * e->residual));
    }
    if (kFreedom / 2 * advantage > 2) continue;  // in log-likelihood
    strata_[s].regression = other;
    for (Example* e : members[s]) e->residual = other.residual(e->row, e->fold);
  }
}

int FactorPrior::band_of(double centre) const {
  return int(bounded((centre - first_band_) * bands_per_unit_, 0, kBands - 1));
}

void FactorPrior::fit_globals(const Buffer<Example>& examples, int threads) {
  if (examples.empty()) return;
  std::vector<double> centres;
  for (const Example& e : examples) centres.push_back(e.value - e.residual);
  const auto quantile = [&](size_t rank) {
    std::nth_element(centres.begin(), centres.begin() + rank, centres.end());
    return centres[rank];
  };
  first_band_ = quantile(centres.size() / 50);
  const double range = quantile(centres.size() - 1 - centres.size() / 50) - first_band_;
  bands_per_unit_ = kBands / std::max(range, kBands * laws.deviation / 2);
  std::vector<std::vector<GlobalExpert::Observed>> observations(globals_.size());
  for (const Example& e : examples) {
    for (const GlobalExpert* expert : globals(band_of(e.value - e.residual)))
      observations[expert - globals_.data()].push_back({e.value, e.law, e.fold});
  }
  parallel_for(Index(globals_.size()), threads, [&](Index g, int) {
    globals_[g] = GlobalExpert(laws, observations[g], observations[g].size() < 200 ? 4 : 2);
  });
}

void FactorPrior::fit_shares(Stratum& stratum, const std::vector<Example*>& examples) const {
  if (examples.empty()) return;
  Buffer<Shares> densities(examples.size());
  for (size_t k = 0; k < examples.size(); ++k) {
    const Example& e = *examples[k];
    const double centre = e.value - e.residual, high = odds(centre, e.low, e.high);
    densities[k][kRegression] = density(e, centre);
    densities[k][kSides] = high * density(e, e.high) + (1 - high) * density(e, e.low);
    int lane = 0;
    for (const GlobalExpert* expert : globals(band_of(centre)))
      densities[k][kOthers][lane++] = expert->evidence(e.law, e.value, e.fold).density;
    densities[k].outlier() = flat_density;
  }
  Shares& shares = stratum.shares = Shares::even();
  shares[kOthers] = 4 * shares[kOthers];  // these experts have one lane each, not eight
  shares.fit(densities, kSteps);
}

FactorPrior::Locals FactorPrior::locals(const Contexts& c, const Index* parameters) const {
  Locals found;
  found.stratum = strata_of(c, parameters);
  const double* coefficients[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int fold = found.fold[lane] = neighbourhood->fold(parameters[lane]);
    coefficients[lane] = strata_[found.stratum[lane]].regression.coefficients(fold).data();
  }
  prior_kernels().predict(coefficients, c.level, neighbourhood->features,
                          reinterpret_cast<const double*>(c.features), found.centre.data());
  for (int lane = 0; lane < kLanes; ++lane) {
    const double centre = found.centre[lane] += c.level[lane];
    found.high_odds[lane] = odds(centre, c.low[lane], c.high[lane]);
    found.band[lane] = band_of(centre);
  }
  return found;
}

void FactorPrior::infer(const Neighbourhood::View& view, Span observed, Span logs, int threads,
                        double* mean, double* dispersion) const {
  const auto infer_some = [&](Index first, int count, const Index* parameters, const Contexts& c) {
    const Locals own = locals(c, parameters);
    LanePriors priors{own.centre.data(), c.low, c.high, own.high_odds.data(), {}, {}};
    for (int lane = 0; lane < count; ++lane) {
      const int law = laws.index_of(first + lane);
      if (law < 0 || std::isnan(logs[first + lane])) continue;
      priors.shared[lane] = &strata_[own.stratum[lane]].shared[law];
      const EvidenceRows* rows = &global_rows_[(law * kFolds + own.fold[lane]) * (1 + kBands)];
      priors.globals[lane][0] = rows, priors.globals[lane][1] = rows + 1 + own.band[lane];
    }
    double ratio[kLanes], variance[kLanes];
    prior_kernels().infer(priors, logs.data() + first, ratio, variance);
    for (int lane = 0; lane < count; ++lane) {
      mean[first + lane] = observed[first + lane] * ratio[lane];
      dispersion[first + lane] = variance[lane];
    }
  };
  for_each_batch(view, observed.size(), [](Index i) { return i; }, threads, infer_some);
}

Prior::Updater FactorPrior::updater() const {
  return [this, view = std::shared_ptr<Neighbourhood::View>()](Span observed, double* mean,
                                                               double* dispersion) mutable {
    const std::vector<double> logs = centred_logs(observed);
    if (view && !view->renew(logs)) view.reset();
    if (!view) view = neighbourhood->view(logs, 1);
    infer(*view, observed, logs, 1, mean, dispersion);
  };
}

void FactorPrior::update(Span observed, int threads, double* mean, double* dispersion) const {
  const std::vector<double> logs = centred_logs(observed);
  infer(*neighbourhood->view(logs, threads), observed, logs, threads, mean, dispersion);
}

}  // namespace opshift::detail
