// One graph as a Graph, a Gram and a Custom model, with a noise law and a solver of our own.
// Prints beta for each; they agree well within the standard error, which is printed last.
#include <Eigen/SparseCholesky>
#include <cstdio>
#include <opshift/opshift.hpp>

struct HalfOrMore : opshift::Noise {
  void draw(opshift::Span parameters, opshift::Stream stream, double* sample) const override {
    for (const double value : parameters) *sample++ = value * (stream.uniform() < 0.5 ? 0.5 : 1.5);
  }
};

int main() {
  const auto law = std::make_shared<HalfOrMore>();
  const Eigen::Vector3d weights(1, 2, 3);

  opshift::Graph graph;
  graph.nodes = 4;
  graph.edges = {{0, 1}, {1, 2}, {2, 3}};
  graph.ground = {0};

  Eigen::MatrixXd differences(3, 3);
  differences << 1, 0, 0, -1, 1, 0, 0, -1, 1;
  opshift::Gram gram;
  gram.rows = opshift::from_eigen(differences);

  opshift::Custom custom;
  custom.size = 3;
  custom.assemble = [&](opshift::Span w) {
    const Eigen::MatrixXd matrix =
        differences.transpose() * Eigen::Vector3d(w.data()).asDiagonal() * differences;
    return opshift::from_eigen(matrix.sparseView());
  };

  opshift::Options options;
  options.samples = 4000;
  for (const auto& model : {opshift::Model(graph, weights, law), opshift::Model(gram, weights, law),
                            opshift::Model(custom, weights, law)}) {
    std::printf("%.17g\n", opshift::shift(model, opshift::EnergyShift(), options).report().beta);
  }

  options.solver.preconditioner = [](const opshift::SparseMatrix& matrix) {
    using Factor = Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>;
    const auto factor = std::make_shared<Factor>(opshift::to_eigen(matrix));
    return opshift::make_operator(
        matrix.rows, [factor](const Eigen::MatrixXd& b) { return factor->solve(b).eval(); });
  };
  const auto report =
      opshift::shift({graph, weights, law}, opshift::EnergyShift(), options).report();
  std::printf("%.17g\n%.17g\n", report.beta, report.standard_error);
}
