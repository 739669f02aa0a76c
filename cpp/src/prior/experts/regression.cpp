#include "prior/experts/regression.hpp"

#include <Eigen/Cholesky>

#include "linalg/analysis.hpp"

namespace opshift::detail {

Regression::Regression(int predictors) : predictors_(predictors), width_(padded(predictors + 1)) {}

void Regression::add(const Row& row, double precision, int fold) {
  if (grams_.empty()) grams_.assign(kFolds * width_ * width_, 0.0);
  kernels().add_outer(width_ / 8, precision, row.data(), &grams_[fold * width_ * width_]);
}

void Regression::solve(double coefficient_size) {
  if (grams_.empty()) return;
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto gram = [&](int fold) {
    return Eigen::Map<Matrix>(&grams_[fold * width_ * width_], width_, width_);
  };
  Matrix all = gram(0), others;
  for (int fold = 1; fold < kFolds; ++fold) all += gram(fold);
  all.diagonal() *= 1 + 1e-10;
  all(0, 0) += 1e-2;
  all.diagonal().tail(width_ - 1).array() += 1 / (coefficient_size * coefficient_size);
  for (int fold = 0; fold < kFolds; ++fold) {
    others = all - gram(fold);
    const Eigen::LLT<Eigen::MatrixXd> factor(others.topLeftCorner(predictors_, predictors_));
    if (factor.info() != Eigen::Success) continue;
    const Eigen::VectorXd right = others.row(predictors_).head(predictors_).transpose();
    Eigen::Map<Eigen::VectorXd>(coefficients_[fold].data(), predictors_) = factor.solve(right);
  }
  grams_ = {};
}

}  // namespace opshift::detail
