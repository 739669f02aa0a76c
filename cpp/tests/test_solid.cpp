// Solids, as a C++ program asks for them.
#include "harness.hpp"
#include "opshift/elasticity.hpp"
#include "opshift/estimate.hpp"

using namespace opshift;

// Without Poisson's effect, layers in series have the harmonic mean, and side by side the mean.
TEST(layers_have_their_means_as_moduli) {
  const Model layers(Solid{{2, 1, 1}, {}, 0}, std::vector<double>{1, 3}, noise::gamma(0));
  Request request;
  request.quantities = {quantities::modulus(0), quantities::modulus(2)};
  request.intervals = false;
  const Solution found = estimate(layers, request);
  CHECK(std::abs(found.quantities[0].value - 1.5) < 1e-9);
  CHECK(std::abs(found.fields.at("stress")[1] - 0.015) < 1e-9);
  // The layers shear each other only if their strains differ, and here they do not.
  CHECK(std::abs(found.quantities[1].value - 2) < 1e-9);
}

TEST(a_bar_on_rollers_stretches_by_hookes_law) {
  Solid bar{{4, 2}, {0.5}, 0.25};
  bar.ground = bar.side({0, false}, 0);
  CHECK(throws<InputError>("too few supports",
                           [&] { Model(bar, std::vector<double>{5}, noise::gamma(0)); }));
  for (const int held : bar.side({1, false}, 1)) bar.ground.push_back(held);
  const Model model(bar, std::vector<double>{5}, noise::gamma(0));

  Request request;
  request.load.sources = side_forces(model, {0, true}, std::vector<double>{3, 0});
  request.load.sources[0] = 100;  // on a support, which takes it
  for (const SolverKind kind : {SolverKind::kDirect, SolverKind::kIterative}) {
    Options options;
    options.solver.kind = kind;
    const std::vector<double> x = estimate(model, request, options).x;
    CHECK(std::abs(x[28] - 2 * 0.6) < 1e-7 && std::abs(x[29] + 0.25 * 0.6) < 1e-7);
    for (const double stress : von_mises(model, x, model.parameters()))
      CHECK(std::abs(stress - 3) < 1e-6);
  }
}
