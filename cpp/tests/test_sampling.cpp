#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "harness.hpp"
#include "linalg/krylov.hpp"
#include "model/samples.hpp"
#include "opshift/error.hpp"
#include "opshift/shift.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

Model grid_model(std::vector<int> shape, NoisePtr law) {
  Grid grid;
  grid.shape = std::move(shape);
  return {grid, std::vector<double>{1.0}, std::move(law)};
}

}  // namespace

TEST(logarithm_and_exponential_match_the_standard_library) {
  Block x(500), y(500), z(500);
  view(x).setRandom();
  view(x).topRows(250) *= 700;
  kernels().exponential(500, x.data(), y.data());
  kernels().logarithm(500, y.data(), z.data());
  for (int i = 0; i < 500 * kLanes; ++i) {
    const double slack = 1e-15 * (1 + std::abs(x.data()[i]));
    CHECK(std::abs(y.data()[i] / std::exp(x.data()[i]) - 1) < slack);
    CHECK(std::abs(z.data()[i] - std::log(y.data()[i])) < slack);
  }
}

TEST(conjugate_gradients_match_dense_algebra) {
  const Model model = grid_model({7, 9}, noise::gamma(0.5));
  bool fresh;
  const auto system = observed_system(model, {}, 1, {}, fresh);
  Samples samples(*system, false);
  samples.draw(*model.noise(), 0, {});
  ConjugateGradients cg(63);
  Block b(63), x(63);
  view(b).setRandom();
  samples.solve(b, 1e-9, cg, x);
  const Eigen::MatrixXd observed = dense(model.matrix());
  for (int lane = 0; lane < kLanes; ++lane) {
    const auto sample = dense(model.with_parameters(samples.parameters().lane(lane)).matrix());
    const Eigen::VectorXd q = view(b).col(lane), expected = sample.llt().solve(q);
    CHECK(samples.factorised[lane] == 0);
    CHECK((view(x).col(lane) - expected).norm() < 1e-8 * expected.norm());
    CHECK(std::abs(cg.load[lane] / expected.dot(q) - 1) < 1e-9);
    CHECK(std::abs(cg.energy[lane] / expected.dot(observed * expected) - 1) < 1e-8);
  }
}

TEST(energy_shift_meets_the_closed_form_on_a_tree) {
  Graph tree;
  tree.nodes = 40;
  tree.ground = {0};
  for (int node = 1; node < 40; ++node) tree.edges.push_back({node, node / 3});
  const Model model(tree, std::vector<double>(39, 2.0), noise::two_point(0.5));
  Options options;
  options.samples = 4001;
  options.threads = 1;
  const Report report = shift(model, {}, options).report();
  CHECK(report.samples == 4001);
  CHECK(std::abs(report.beta - 0.4) < 4 * report.standard_error);
  options.threads = 5;
  CHECK(shift(model, {}, options).report().beta == report.beta);
}

TEST(the_progress_callback_cancels) {
  Options options;
  options.samples = 1000000000;
  options.threads = 2;
  options.progress = [](const Progress& now) { return now.samples < 100; };
  CHECK(throws<Cancelled>("", [&] { shift(grid_model({20}, noise::uniform(0.3)), {}, options); }));
}

TEST(bad_input_is_named) {
  Graph graph;
  graph.nodes = 3;
  graph.edges = {{0, 1}, {1, 2}};
  const std::vector<double> weights = {1, 1};
  const NoisePtr law = noise::gamma(0.1);
  CHECK(throws<DisconnectedError>("neither ground nor decay", [&] { Model(graph, weights, law); }));
  graph.ground = {3};
  CHECK(throws<InputError>("ground names node 3", [&] { Model(graph, weights, law); }));
  graph.ground = {0};
  CHECK(throws<InputError>("noise is null", [&] { Model(graph, weights, nullptr); }));
  CHECK(throws<InputError>(
      "b has 3", [&] { shift(Model(graph, weights, law)).solve(std::vector<double>(3)); }));
}

TEST(the_power_method_matches_a_dense_eigensolver) {
  for (const Model& model :
       {grid_model({1}, noise::gamma(0.4)), grid_model({4}, noise::two_point(0.5)),
        grid_model({127}, noise::gamma(0.45)), grid_model({12, 12}, noise::two_point(0.6)),
        grid_model({12, 12}, noise::log_normal(2)).draw(0)}) {
    bool fresh;
    const auto system = observed_system(model, {}, 1, {}, fresh);
    Samples samples(*system, false);
    samples.draw(*model.noise(), 0, {});
    const int n = model.size();
    ConjugateGradients cg(n);
    Block start(n), a(n), b(n), c(n);
    view(a).setRandom();
    system->solver().whiten(a, start);
    const Lanes found = largest_eigenvalue(
        samples.product(), system->product(), [&](Block& x) { system->solve(x, cg, x); }, start,
        {&a, &b, &c}, 1e-8);
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto sample = dense(model.with_parameters(samples.parameters().lane(lane)).matrix());
      const Eigen::MatrixXd root =
          dense(model.matrix()).llt().matrixL().solve(Eigen::MatrixXd::Identity(n, n));
      const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> exact(root * sample * root.transpose(),
                                                                 Eigen::EigenvaluesOnly);
      CHECK(std::abs(found[lane] / exact.eigenvalues().maxCoeff() - 1) < 1e-6);
    }
  }
}
