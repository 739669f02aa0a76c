// Finite elements, as a Gram structure whose rows are factors of the element matrices.
#include <Eigen/Eigenvalues>

#include "model/element_nodes.hpp"
#include "model/structures.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class Factoriser {
 public:
  explicit Factoriser(int width) : solver_(width), scaled_(width, width), scales_(width) {}

  // Calls put(row) for rows whose outer products sum to the matrix.
  template <class Put>
  void factor(const double* matrix, Index element, const Put& put) {
    const int width = int(scales_.size());
    // A unit diagonal keeps unknowns of different units from hiding each other's eigenvalues.
    for (int i = 0; i < width; ++i) {
      const double root = std::sqrt(std::abs(matrix[i * width + i]));
      scales_[i] = root == 0 ? 1 : root;
      for (int j = 0; j <= i; ++j) {
        const double unit = scales_[i] * scales_[j];
        scaled_(i, j) = matrix[i * width + j] / unit;
        require(std::isfinite(scaled_(i, j)), "matrices[", element, "] must be finite");
        require(std::abs(scaled_(i, j) - matrix[j * width + i] / unit) <= 1e-6, "matrices[",
                element, "] is not symmetric: its entries [", j, ", ", i, "] and [", i, ", ", j,
                "] differ");
      }
    }
    solver_.compute(scaled_);  // which reads the lower triangle
    require(solver_.eigenvalues()[0] >= -1e-5, "matrices[", element,
            "] is not positive semidefinite");
    for (int mode = 0; mode < width; ++mode) {
      const double value = solver_.eigenvalues()[mode];
      if (value <= 1e-14 * width) continue;
      row_ = std::sqrt(value) * solver_.eigenvectors().col(mode).cwiseProduct(scales_);
      put(row_.data());
    }
  }

 private:
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver_;
  Eigen::MatrixXd scaled_;
  Eigen::VectorXd scales_, row_;
};

}  // namespace

std::shared_ptr<const Structure> make_structure(const Elements& elements, Index parameters) {
  const int width = elements.width;
  require(elements.nodes > 0 && width > 0 && !elements.dofs.empty() &&
              elements.dofs.size() % width == 0 &&
              elements.matrices.size() == elements.dofs.size() * width,
          "dofs has ", elements.dofs.size(), " values and matrices has ", elements.matrices.size(),
          "; they must have width and width^2 for each element, and nodes must be positive");
  const Index count = Index(elements.dofs.size()) / width;
  const Index listed = elements.group.empty() ? parameters : Index(elements.group.size());
  require(listed == count, elements.group.empty() ? "coefficients" : "group", " has ", listed,
          " values; it must have one for each of the ", count, " elements");
  const size_t axes = elements.points.size() / elements.nodes;
  require(axes <= 3 && axes * elements.nodes == elements.points.size(), mention::Argument{"points"},
          " has ", elements.points.size(), " values; it must have one to three for each of the ",
          elements.nodes, " degrees of freedom");
  for (const double coordinate : elements.points)
    require(std::isfinite(coordinate), mention::Argument{"points"}, " must be finite");

  Boundary boundary;
  SparseMatrix rows;
  rows.columns = boundary.number_nodes(elements.nodes, elements.ground);
  Gram gram{{}, {}, elements.known};
  Factoriser factoriser(width);
  std::vector<int> slots(width);
  for (Index e = 0; e < count; ++e) {
    if (e % 1024 == 0) checkpoint();
    for (int i = 0; i < width; ++i)
      slots[i] = boundary.slots[checked_node(elements.dofs[e * width + i], elements.nodes, "dofs")];
    const bool grounded = *std::min_element(slots.begin(), slots.end()) < 0;
    factoriser.factor(&elements.matrices[e * width * width], e, [&](const double* row) {
      for (int i = 0; i < width; ++i) {
        if (grounded) boundary.add(rows.rows, slots[i], row[i]);
        if (slots[i] >= 0) rows.indices.push_back(slots[i]), rows.values.push_back(row[i]);
      }
      ++rows.rows;
      rows.starts.push_back(Index(rows.indices.size()));
      gram.group.push_back(elements.group.empty() ? int(e) : elements.group[e]);
    });
  }
  gram.rows = std::move(rows);
  auto structure = make_structure(std::move(gram), parameters);
  if (axes > 0 && (structure->nodes = find_nodes(elements, boundary.slots)))
    structure->dimension = int(axes);
  structure->boundary = std::move(boundary);
  structure->parameter_name = "coefficients";
  structure->local = true;
  return structure;
}

}  // namespace opshift::detail
