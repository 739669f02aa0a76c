#include "model/brick.hpp"

#include <Eigen/Eigenvalues>

namespace opshift::detail {
namespace {

// From the corners' displacements to the strains at a point, given as shares of each side.
Eigen::MatrixXd strains(const std::vector<double>& sides, const double* point) {
  const int dimension = int(sides.size()), corners = 1 << dimension;
  Eigen::MatrixXd found =
      Eigen::MatrixXd::Zero(dimension * (dimension + 1) / 2, corners * dimension);
  for (int corner = 0; corner < corners; ++corner) {
    double slopes[3] = {1, 1, 1};
    for (int axis = 0; axis < dimension; ++axis) {
      const bool high = corner >> (dimension - 1 - axis) & 1;
      for (int along = 0; along < dimension; ++along) {
        slopes[along] *= along == axis ? (high ? 1 : -1) / sides[axis]
                         : high        ? point[axis]
                                       : 1 - point[axis];
      }
    }
    for (int a = 0, shear = dimension; a < dimension; ++a) {
      found(a, corner * dimension + a) = slopes[a];
      for (int b = 0; b < a; ++b, ++shear) {
        found(shear, corner * dimension + a) = slopes[b];
        found(shear, corner * dimension + b) = slopes[a];
      }
    }
  }
  return found;
}

// Hooke's law.
Eigen::MatrixXd stresses(int dimension, double poisson) {
  const int count = dimension * (dimension + 1) / 2;
  const double shear = 1 / (2 * (1 + poisson));
  const double lame = poisson / ((1 + poisson) * (1 - (dimension - 1) * poisson));
  Eigen::MatrixXd law = shear * Eigen::MatrixXd::Identity(count, count);
  law.topLeftCorner(dimension, dimension) *= 2;
  law.topLeftCorner(dimension, dimension).array() += lame;
  return law;
}

}  // namespace

Brick::Brick(const std::vector<double>& sides, double poisson)
    : dimension(int(sides.size())), corners(1 << dimension), width(corners * dimension) {
  const Eigen::MatrixXd law = stresses(dimension, poisson);
  stiffness.setZero(width, width);
  double point[3] = {0.5, 0.5, 0.5}, share = 1.0 / corners;
  stress = law * strains(sides, point);
  for (const double side : sides) share *= side;
  for (int corner = 0; corner < corners; ++corner) {  // Gauss's points, which are exact here
    for (int a = 0; a < dimension; ++a)
      point[a] = 0.5 + (corner >> a & 1 ? 1 : -1) / std::sqrt(12.0);
    const Eigen::MatrixXd strain = strains(sides, point);
    stiffness += share * strain.transpose() * law * strain;
  }
  stiffness = (stiffness + stiffness.transpose()).eval() / 2;

  const Eigen::VectorXd roots = stiffness.diagonal().cwiseSqrt(), inverses = roots.cwiseInverse();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes(inverses.asDiagonal() * stiffness *
                                                             inverses.asDiagonal());
  const Eigen::Index deforming = width - law.rows();  // the others are the rigid motions
  factor = modes.eigenvalues().tail(deforming).cwiseMax(0).cwiseSqrt().asDiagonal() *
           modes.eigenvectors().rightCols(deforming).transpose() * roots.asDiagonal();
  largest_eigenvalue = modes.eigenvalues()[width - 1];
}

double Brick::von_mises(const double* displacements) const {
  double normal[3] = {}, squares = 0;
  for (int k = 0; k < stress.rows(); ++k) {
    const double value = stress.row(k).dot(Eigen::VectorXd::Map(displacements, width));
    k < dimension ? normal[k] = value : squares += 3 * value * value;
  }
  for (int a = 0; a < 3; ++a) squares += std::pow(normal[a] - normal[(a + 1) % 3], 2) / 2;
  return std::sqrt(squares);
}

}  // namespace opshift::detail
