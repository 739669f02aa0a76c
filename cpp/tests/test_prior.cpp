// The learned prior: its integrals, and that no parameter shapes its own.
#include <cmath>

#include "harness.hpp"
#include "opshift/opshift.hpp"
#include "prior/experts/rates.hpp"
#include "prior/factor_prior.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

constexpr double kStd = 0.4;

// Two materials, times a smooth field.
std::vector<double> field(Index count) {
  std::vector<double> values;
  for (Index i = 0; i < count; ++i)
    values.push_back((i / 90 % 2 ? 30 : 1) * std::exp(std::sin(double(i % 30) / 5)));
  return values;
}

Graph web() {
  Graph graph{150, {}, {0}, {}, false};
  for (int i = 0; i < 150; ++i) {
    for (const int step : {1, 2, 7}) graph.edges.push_back({i, (i + step) % 150});
  }
  return graph;
}

std::vector<Model> observations() {
  const NoisePtr law = noise::gamma(kStd);
  Grid cells, faces, cube;
  cells.shape = faces.shape = {20, 30};
  cells.cells = true;
  cube.shape = {6, 5, 7};
  return {Model(cells, field(600), law).draw(0), Model(faces, field(1250), law).draw(0),
          Model(cube, field(737), law).draw(0), Model(web(), field(450), law).draw(0)};
}

// The prior's density of a centred logarithm t, without the outlier.
auto prior_of(const FactorPrior& prior, const std::vector<double>& logs, Index i) {
  Index same[kLanes];
  std::fill_n(same, kLanes, i);
  Contexts contexts;
  prior.neighbourhood->view(logs, 1)->read(same, contexts);
  const FactorPrior::Locals local = prior.locals(contexts, same);
  const auto density = [&prior, local, low = contexts.low[0], high = contexts.high[0],
                        i](double t) {
    const auto normal = [t](double mean, double width) {
      return std::exp(-std::pow((t - mean) / width, 2) / 2) / (2.5066282746310002 * width);
    };
    const FactorPrior::Shares& shares = prior.shares(local.stratum[0]);
    double sum = 0;
    for (int k = 0; k < kLanes; ++k) {
      const double width = kRungs[k] * prior.laws.deviation;
      sum += shares[0][k] * normal(local.centre[0], width) +
             shares[1][k] * (local.high_odds[0] * normal(high, width) +
                             (1 - local.high_odds[0]) * normal(low, width));
    }
    for (size_t g = 0; g < prior.globals(local.band[0]).size(); ++g) {
      const GlobalExpert& expert = *prior.globals(local.band[0])[g];
      for (Index atom = 0; atom < expert.weights.rows(); ++atom) {
        sum += shares[2][g] * expert.weights.data()[atom * kLanes + prior.neighbourhood->fold(i)] *
               normal(expert.start + double(atom) * expert.width, expert.width);
      }
    }
    return sum;
  };
  return std::pair(density, prior.shares(local.stratum[0]).outlier());
}

}  // namespace

TEST(the_posterior_mean_matches_direct_quadrature) {
  const double shape = 1 / (kStd * kStd), log_mean = -0.0821279;  // digamma(shape) - log(shape)
  for (const Model& model : observations()) {
    const FactorPrior prior(*model.state().structure, model.parameters(),
                            model.noise()->likelihood(), 2);
    const std::vector<double> logs = prior.centred_logs(model.parameters());
    for (Index i = 3; i < model.parameters().size(); i += 97) {
      const auto [density, outlier] = prior_of(prior, logs, i);
      double sum = outlier * prior.flat_density, first = sum * shape / (shape - 2);
      for (double e = -5; e < 2; e += 0.01) {  // the factor's logarithm
        const double chance =
            0.01 * std::exp(shape * (e - std::exp(e) + std::log(shape)) - std::lgamma(shape)) *
            density(logs[i] + log_mean - e);
        sum += chance, first += chance * std::exp(-e);
      }
      // Tables are read by linear interpolation, at a 14th of a deviation or finer.
      CHECK(std::abs((*prior.belief.mean)[i] / (model.parameters()[i] * first / sum) - 1) < 2e-3);
    }
  }
}

TEST(changing_an_observation_leaves_its_own_prior_unchanged) {
  for (const Model& model : observations()) {
    const FactorPrior prior(*model.state().structure, model.parameters(),
                            model.noise()->likelihood(), 1);
    const std::vector<double> logs = prior.centred_logs(model.parameters());
    for (Index i = 0; i + 1 < model.parameters().size(); i += 53) {
      std::vector<double> changed = logs;
      changed[i] += 5;
      const auto gap = [&](Index j) {
        const auto before = prior_of(prior, logs, j).first,
                   after = prior_of(prior, changed, j).first;
        double sum = 0;
        for (double t = -4; t < 4; t += 0.25) sum += std::abs(after(t) - before(t));
        return sum;
      };
      CHECK(gap(i) < 1e-8 && gap(i + 1) > 1e-6);
    }
  }
}

TEST(a_count_is_no_part_of_its_own_predictors) {
  std::vector<double> counts = field(450);
  const Model model(web(), counts, noise::poisson());
  const Neighbours neighbours = make_neighbourhood(*model.state().structure, counts, 1);
  const int width = neighbours->count_features;
  const std::vector<double> before = neighbours->describe_counts(counts);
  counts[31] += 100;
  const std::vector<double> after = neighbours->describe_counts(counts);
  for (int k = 0; k < width; ++k)
    CHECK(std::abs(after[31 * width + k] - before[31 * width + k]) < 1e-12);
  CHECK(after != before);
}

TEST(draws_of_a_rate_have_the_moments_of_its_posterior) {
  constexpr int kDraws = 40000;
  for (const double count : {0.0, 1.0, 12.0}) {
    const RatePosterior rate = RateExperts(kSparse, count, 0.8, 0.7, 5)
                                   .posterior(RateExperts::by_part(RateShares::even()));
    Stream stream(0, 0);
    double sum = 0, squares = 0, fourths = 0;
    for (int k = 0; k < kDraws; ++k) {
      const double value = rate.draw(stream);
      sum += value / kDraws, squares += value * value / kDraws,
          fourths += std::pow(value, 4) / kDraws;
    }
    const auto [first, second] = rate.moments();
    CHECK(std::abs(sum - first) < 4 * std::sqrt((second - first * first) / kDraws));
    CHECK(std::abs(squares - second) < 4 * std::sqrt((fourths - second * second) / kDraws));
  }
}

// By Robbins' formula, the posterior mean at the count n is (n + 1) P(n + 1) / P(n).
TEST(each_expert_on_a_rate_has_the_predicted_mean_and_obeys_robbins_formula) {
  constexpr double kPredicted = 1.5;
  const auto at = [](int count) { return RateExperts(kSparse, count, kPredicted, 1, 5); };
  for (int expert = 0; expert + 1 < kRateGroups * kLanes; ++expert) {
    RateShares alone{};
    alone[expert / kLanes][expert % kLanes] = 1;
    const auto chance = [&](int count) { return alone.dot(at(count).densities()); };
    double sum = 0, mean = 0;
    for (int count = 0; count < 4000; ++count) sum += chance(count), mean += count * chance(count);
    CHECK(std::abs(sum - 1) < 1e-3 && std::abs(mean / kPredicted - 1) < 1e-3);
    for (const int count : {0, 1, 5}) {
      const double found = at(count).posterior(RateExperts::by_part(alone)).moments()[0];
      CHECK(std::abs(found * chance(count) / ((count + 1) * chance(count + 1)) - 1) < 1e-3);
    }
  }
}
