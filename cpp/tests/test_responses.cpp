// What a new quantity can rely on, and what settings share.
#include "harness.hpp"
#include "prior/prior.hpp"
#include "response/response.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

// The first coefficient times the first entry of x.
struct FirstFlux final : Response {
  Reads reads() const override { return Reads::kBoth; }
  std::vector<Range> ranges() const override { return {{0, kUnbounded}}; }
  void read(const Solved& solved, Lanes* numbers) const override {
    *numbers = solved.coefficient(0) * solved.x(0);
  }
};

Model noisy_square() {
  return Model(Grid{{12, 12}, {}, {}, {}, true}, std::vector<double>{1}, noise::gamma(0.3)).draw(0);
}

}  // namespace

// Whatever the weight of a single edge is, all of the source flows through it.
TEST(a_quantity_is_one_response_and_sees_each_samples_own_coefficients) {
  const Quantity flux = define([](const Model&) {
    return Query{[](Setting& setting) { return setting.add(std::make_unique<FirstFlux>()); }};
  });
  const Model edge(Graph{2, {{0, 1}}, {0}, {}}, std::vector<double>{2}, noise::gamma(0.3));
  const Solution found = estimate(edge, {{{3}}, {flux}});
  CHECK(std::abs(found.quantities[0].value - 3) < 1e-6 && found.quantities[0].deviation < 1e-6);
  CHECK(found.deviation[0] > 0.1 * found.x[0]);
}

TEST(a_models_posterior_is_fitted_once) {
  const Model model = noisy_square();
  CHECK(!model.state().posterior->prior);
  estimate(model, {{}, {quantities::Conductivity{0}}});
  const auto fitted = model.state().posterior->prior;
  shift(model, Posterior{}), shift(model, Blend{}), estimate(model, {{}, {quantities::Value{0}}});
  CHECK(fitted && posterior_of(model, 1) == fitted && posterior_of(model.draw(1), 1) != fitted);
}

// Between the two outer rows of a uniform square, eleven layers of twelve faces lie in series.
TEST(sites_are_merged_for_their_own_pair_alone) {
  const Grid grid{{12, 12}, {}, {{true, true}, {true, true}}, {}, true, true};
  std::vector<int> top, bottom;
  for (int j = 0; j < 12; ++j) top.push_back(j), bottom.push_back(132 + j);
  const Model model(grid, std::vector<double>{1}, noise::gamma(0.0));
  const Solution found = estimate(
      model,
      {{}, {quantities::site_resistance(top, bottom), quantities::site_resistance({0}, {11})}});
  CHECK(std::abs(found.quantities[0].value - 11.0 / 12) < 1e-12 && found.quantities[1].value > 1);
  CHECK(found.summed == 2 && std::abs(found.pair_currents.at(0).unknowns[70] - 1.0 / 12) < 1e-12);
  CHECK(throws<InputError>(
      "names cell 144", [&] { estimate(model, {{}, {quantities::site_resistance({0}, {144})}}); }));
}

// Of the four columns, one is open all the way and one is a dead end.
TEST(a_transfer_maps_grey_values_and_dead_ends_count_in_the_tortuosity) {
  Grid grid;
  grid.shape = {2, 4}, grid.cells = true;
  const std::vector<double> grey = {-5, 90, -5, 90, -5, 90, 90, 90};
  const Model scan(grid, grey, noise::additive(0), transfer::steps({40}, {1, 0}));
  Request request;
  request.quantities = {quantities::Conductivity{0}, quantities::tortuosity(0)};
  const Solution found = estimate(scan, request);
  CHECK(std::abs(found.quantities[0].value - 0.25) < 1e-12);
  CHECK(std::abs(found.quantities[1].value - 1.5) < 1e-12);
}
