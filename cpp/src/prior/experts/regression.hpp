// The regression expert's centre: a linear prediction, fitted on the other folds.
#pragma once

#include "prior/features/neighbours.hpp"

namespace opshift::detail {

class Regression {
 public:
  // The predictors, then the response, then zeros.
  using Row = std::array<double, 32>;

  explicit Regression(int predictors);

  // Starts from a constant, the level, and the contexts' features.
  static int predictors_of(const Neighbourhood& neighbourhood) {
    return 2 + neighbourhood.features;
  }
  static void read(const Contexts& contexts, int lane, int features, Row& row) {
    row[0] = 1;
    row[1] = contexts.level[lane];
    for (int k = 0; k < features; ++k) row[2 + k] = contexts.features[k][lane];
  }

  double& response(Row& row) const { return row[predictors_]; }
  // `precision` is 1 / the response's variance.
  void add(const Row& row, double precision, int fold);
  // Least squares on what was added since the last call, with a ridge that stands for coefficients
  // of about this size. The constant's is free.
  void solve(double coefficient_size);

  double predict(const Row& row, int fold) const {
    const double* coefficients = coefficients_[fold].data();
    double even = 0, odd = 0;
    for (int k = 0; k < predictors_; k += 2)
      even += coefficients[k] * row[k], odd += coefficients[k + 1] * row[k + 1];
    return even + odd;
  }
  const Row& coefficients(int fold) const { return coefficients_[fold]; }
  double residual(const Row& row, int fold) const { return row[predictors_] - predict(row, fold); }

 private:
  int predictors_, width_;
  Buffer<double> grams_;  // one per fold
  std::array<Row, kFolds> coefficients_ = {};
};

}  // namespace opshift::detail
