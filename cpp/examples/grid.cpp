#include <cstdio>
#include <opshift/opshift.hpp>

int main(int argc, char** argv) {
  opshift::Grid grid;
  grid.shape = {64, 64};
  const Eigen::VectorXd weights = Eigen::VectorXd::Ones(2 * 64 * 65);
  const opshift::Model observed = opshift::Model(grid, weights, opshift::noise::gamma(0.4)).draw(1);

  opshift::Options options;
  options.seed = 7;
  const auto inverse =
      opshift::shift(observed, opshift::parse_method(argc > 1 ? argv[1] : "es"), options);
  const Eigen::VectorXd x = opshift::solve(inverse, Eigen::VectorXd::Ones(observed.size()));
  std::printf("%.17g %.17g\n", inverse.report().beta, x.sum());
}
