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

// Of being on the high side, by where the prediction lies between the two.
double odds(double centre, double low, double high) {
  return 0.01 + 0.98 * (high > low ? std::clamp((centre - low) / (high - low), 0.0, 1.0) : 0.5);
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
  for (const int s : merged_) {
    Stratum& stratum = strata_[s];
    for (size_t k = stratum.ladders.size(); k < laws.laws.size(); ++k) {
      const EvidenceTable& ladder = laws.laws[k].ladder;
      stratum.ladders.push_back(
          {ladder.mixed(stratum.shares[kRegression]), ladder.mixed(stratum.shares[kSides])});
    }
  }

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

std::vector<double> FactorPrior::centred_logs(Span observed) const {
  const Index count = observed.size(), rows = (count + kLanes - 1) / kLanes;
  const auto seen = [&](Index i) { return observed[i] != 0 && placement_.measured(i); };
  double unit = 1;
  for (Index i = count - 1; i >= 0; --i) unit = seen(i) ? observed[i] : unit;
  std::vector<double> logs(rows * kLanes, 1.0);
  for (Index i = 0; i < count; ++i)
    logs[i] = std::clamp(std::abs(observed[i] / unit), 1e-300, 1e300);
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

int FactorPrior::stratum_of(const Contexts& contexts, int lane, Index parameter) const {
  const double spread = contexts.spread[lane];
  int stratum = 0;
  for (const double edge : kSpreads) stratum += spread > edge * laws.deviation * laws.deviation;
  return merged_[neighbourhood->family_of(parameter) * kStrata + (spread < 0 ? 0 : 1 + stratum)];
}

void FactorPrior::learn(const Neighbourhood::View& view, Span logs, int threads) {
  const std::vector<Index> chosen = choose_examples(
      logs.size(), [&](Index i) { return !std::isnan(logs[i]) && laws.index_of(i) >= 0; });
  Buffer<Example> examples(chosen.size());
  for_each_context(
      view, Index(chosen.size()), [&](Index k) { return chosen[k]; }, threads,
      [&](Index k, const Contexts& c, int lane) {
        const Index i = chosen[k];
        Example& e = examples[k] = {{},
                                    logs[i],
                                    c.low[lane],
                                    c.high[lane],
                                    logs[i] - c.level[lane],
                                    stratum_of(c, lane, i),
                                    laws.index_of(i),
                                    neighbourhood->fold(i)};
        Regression::read(c, lane, neighbourhood->features, e.row);
        strata_[e.stratum].regression.response(e.row) = e.residual;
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

std::array<const GlobalExpert*, 2> FactorPrior::globals_at(double centre) const {
  const double band = std::clamp((centre - first_band_) * bands_per_unit_, 0.0, kBands - 1.0);
  return {&globals_[0], &globals_[1 + int(band)]};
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
    for (const GlobalExpert* expert : globals_at(e.value - e.residual))
      observations[expert - globals_.data()].push_back({e.value, e.law, e.fold});
  }
  parallel_for(Index(globals_.size()), threads, [&](Index g, int) {
    globals_[g] = GlobalExpert(laws, observations[g], observations[g].size() < 200 ? 4 : 2);
  });
}

void FactorPrior::fit_shares(Stratum& stratum, const std::vector<Example*>& examples) const {
  if (examples.empty()) return;
  std::vector<Shares> densities(examples.size());
  for (size_t k = 0; k < examples.size(); ++k) {
    const Example& e = *examples[k];
    const double centre = e.value - e.residual, high = odds(centre, e.low, e.high);
    densities[k][kRegression] = density(e, centre);
    densities[k][kSides] = high * density(e, e.high) + (1 - high) * density(e, e.low);
    int lane = 0;
    for (const GlobalExpert* expert : globals_at(centre))
      densities[k][kOthers][lane++] = expert->evidence(e.law, e.value, e.fold).density;
    densities[k].outlier() = flat_density;
  }
  Shares& shares = stratum.shares = Shares::even();
  shares[kOthers] = 4 * shares[kOthers];  // these experts have one lane each, not eight
  shares.fit(densities, kSteps);
}

std::array<FactorPrior::Local, kLanes> FactorPrior::locals(const Contexts& c,
                                                           const Index* parameters) const {
  std::array<Local, kLanes> found;
  std::array<const Regression::Row*, kLanes> coefficients;
  for (int lane = 0; lane < kLanes; ++lane) {
    const Stratum& stratum = strata_[stratum_of(c, lane, parameters[lane])];
    coefficients[lane] = &stratum.regression.coefficients(neighbourhood->fold(parameters[lane]));
    found[lane].shares = &stratum.shares, found[lane].ladders = stratum.ladders.data();
  }
  const Lanes predicted = Regression::predict(c, neighbourhood->features, coefficients);
  for (int lane = 0; lane < kLanes; ++lane) {
    Local& local = found[lane];
    local.centre = c.level[lane] + predicted[lane], local.low = c.low[lane],
    local.high = c.high[lane];
    local.high_odds = odds(local.centre, local.low, local.high),
    local.globals = globals_at(local.centre);
  }
  return found;
}

void FactorPrior::infer(const Neighbourhood::View& view, Span observed, Span logs, int threads,
                        double* mean, double* dispersion) const {
  const auto infer_some = [&](Index first, int count, const Index* parameters,
                              const Contexts& contexts) {
    const std::array<Local, kLanes> priors = locals(contexts, parameters);
    Evidence<double> sums[kLanes];
    for (int lane = 0; lane < count; ++lane) {
      const Index i = first + lane;
      const int index = laws.index_of(i);
      if (index < 0 || std::isnan(logs[i])) {
        sums[lane] = {1, 1, 0, 0};
        continue;
      }
      const Local& prior = priors[lane];
      const Shares& shares = *prior.shares;
      Evidence<double> sum;
      const auto add = [&](Group group, double centre, double weight) {
        prior.ladders[index][group].read(
            logs[i] - centre,
            [&](double share, const Evidence<double>& row) { sum.add(share * weight, row); });
      };
      add(kRegression, prior.centre, 1);
      add(kSides, prior.high, prior.high_odds);
      add(kSides, prior.low, 1 - prior.high_odds);
      for (size_t g = 0; g < prior.globals.size(); ++g)
        sum.add(shares[kOthers][g],
                prior.globals[g]->evidence(index, logs[i], neighbourhood->fold(i)));
      sum.add(shares.outlier() * flat_density, laws.laws[index].ignorant);
      sums[lane] = sum;
    }
    for (int lane = 0; lane < count; ++lane) {
      const Evidence<double>& sum = sums[lane];
      const double share = 1 / sum.density;
      mean[first + lane] = observed[first + lane] * (share * sum.mean);
      dispersion[first + lane] = std::max(0.0, share * sum.square - std::pow(share * sum.log, 2));
    }
  };
  for_each_batch(view, observed.size(), [](Index i) { return i; }, threads, infer_some);
}

void FactorPrior::update(Span observed, int threads, double* mean, double* dispersion) const {
  const std::vector<double> logs = centred_logs(observed);
  infer(*neighbourhood->view(logs, threads), observed, logs, threads, mean, dispersion);
}

}  // namespace opshift::detail
