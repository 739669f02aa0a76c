// A pressure drop across a grid of cells, whose permeability was measured with noise.
#include <cmath>
#include <cstdio>
#include <opshift/opshift.hpp>

int main() {
  opshift::Grid grid;
  grid.shape = {40, 40};
  grid.cells = true;
  grid.no_flow = {{false, false}, {true, true}};
  std::vector<double> permeability;
  for (int i = 0; i < 40; ++i) {
    for (int j = 0; j < 40; ++j) permeability.push_back(std::exp(std::sin(i / 6.0 + j / 9.0)));
  }
  const auto observed = opshift::Model(grid, permeability, opshift::noise::log_normal(0.8)).draw(1);

  opshift::Request request;
  request.load.boundary = {{opshift::Side{0, false}, {1.0}}};  // the other side stays at zero
  const auto x = opshift::solve(observed, request.load, opshift::Posterior()).x;

  request.quantities = {opshift::quantities::Flow{{opshift::Side{0, true}}}};
  const opshift::Interval flow = opshift::estimate(observed, request).quantities[0];
  std::printf("%.17g\n%.17g %.17g %.17g\n", x[20 * 40 + 20], flow.value, flow.low, flow.high);
}
