// The flow through a rock, from two noisy scans of its permeability.
#include <cmath>
#include <iostream>
#include <opshift/opshift.hpp>

int main() {
  opshift::Grid grid;
  grid.shape = {48, 48};
  grid.cells = true;
  grid.no_flow = {{false, false}, {true, true}};  // the sides of axis 1 are closed

  // These stand in for your measurements: a value for each cell, in C order.
  std::vector<double> k;
  for (int i = 0; i < 48; ++i) {
    for (int j = 0; j < 48; ++j) k.push_back(std::exp(std::sin(i / 6.0 + j / 9.0)));
  }
  const opshift::Model truth(grid, k, opshift::noise::log_normal(0.8));
  std::vector<std::vector<double>> scans;
  for (const int seed : {1, 2}) {
    const opshift::Model scan = truth.draw(seed);
    scans.emplace_back(scan.parameters().begin(), scan.parameters().end());
  }

  try {
    const opshift::noise::Measured measured = opshift::noise::learn(scans, grid.shape);
    const opshift::Model rock(grid, measured.mean, measured.law);

    opshift::Request request;
    request.load.boundary = {{opshift::Side{0, false}, {1.0}}};  // the other side stays at zero
    request.quantities = {opshift::quantities::Flow{{opshift::Side{0, true}}}};
    const opshift::Solution solution = opshift::estimate(rock, request);

    std::cout << rock.noise()->fit()->sentence() << '\n';
    std::cout << "The flow is " << solution.quantities[0] << '\n';
    for (const auto& warnings : {measured.warnings, rock.warnings(), solution.report.warnings}) {
      for (const opshift::Warning& warning : warnings) std::cerr << warning.message << '\n';
    }
  } catch (const opshift::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
