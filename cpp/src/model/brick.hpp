// One cell of a solid: a rectangle in plane stress, or a brick, with a node at each corner and
// displacements that are linear along each axis. Its Young's modulus is 1.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace opshift::detail {

// Corners are in C order, and each has an entry for each axis.
struct Brick {
  Brick(const std::vector<double>& sides, double poisson);

  // At the centre, for these displacements of the corners.
  double von_mises(const double* displacements) const;

  int dimension, corners, width;
  Eigen::MatrixXd stiffness;
  Eigen::MatrixXd factor;  // its rows' outer products add up to the stiffness
  Eigen::MatrixXd stress;  // the normal stresses at the centre, and then the shear stresses
  // No assembly of such cells has a larger eigenvalue, once it is divided by its diagonal.
  double largest_eigenvalue;
};

}  // namespace opshift::detail
