#include "model/element_factor.hpp"

#include <Eigen/Eigenvalues>

#include "runtime/text.hpp"

namespace opshift::detail {

// Both are for a matrix with a unit diagonal; the first is for each of its rows.
constexpr double kRounding = 1e-14, kSafePivot = 1e-4;

void ElementFactor::factor(const double* matrix, int width, int stride, Index element) {
  bool same = std::exchange(width_, width) == width;
  matrix_.resize(size_t(width) * width);
  for (int i = 0; i < width; ++i) {
    for (int j = 0; j < width; ++j)
      same &=
          std::exchange(matrix_[i * width + j], matrix[i * stride + j]) == matrix[i * stride + j];
  }
  if (same) return;
  scale(element);
  if (!eliminate()) diagonalise(element);
  for (size_t k = 0; k < rows_.size(); ++k) rows_[k] *= scales_[k % width];
}

// A unit diagonal keeps unknowns of different units from hiding each other's eigenvalues.
void ElementFactor::scale(Index element) {
  scales_.resize(width_), scaled_.resize(matrix_.size());
  for (int i = 0; i < width_; ++i) {
    const double root = std::sqrt(std::abs(matrix_[i * width_ + i]));
    scales_[i] = root == 0 ? 1 : root;
    for (int j = 0; j <= i; ++j) {
      const double unit = scales_[i] * scales_[j], entry = matrix_[i * width_ + j] / unit;
      require(std::isfinite(entry), "matrices[", element, "] must be finite");
      require(std::abs(entry - matrix_[j * width_ + i] / unit) <= 1e-6, "matrices[", element,
              "] is not symmetric: its entries [", j, ", ", i, "] and [", i, ", ", j, "] differ");
      scaled_[i * width_ + j] = scaled_[j * width_ + i] = entry;
    }
  }
}

// Cholesky's method with pivoting, which is far cheaper than eigenvectors. False if more than
// rounding is left once the safe pivots are used up.
bool ElementFactor::eliminate() {
  rest_ = scaled_, rows_.clear();
  const int n = width_;
  for (int step = 0; step < n; ++step) {
    int pivot = 0;
    for (int i = 1; i < n; ++i) pivot = rest_[i * n + i] > rest_[pivot * n + pivot] ? i : pivot;
    if (!(rest_[pivot * n + pivot] >= kSafePivot)) break;
    const double share = 1 / std::sqrt(rest_[pivot * n + pivot]);
    for (int j = 0; j < n; ++j) rows_.push_back(share * rest_[pivot * n + j]);
    const double* taken = row(step);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) rest_[i * n + j] -= taken[i] * taken[j];
    }
    for (int i = 0; i < n; ++i) rest_[i * n + pivot] = rest_[pivot * n + i] = 0;
  }
  return std::all_of(rest_.begin(), rest_.end(),
                     [&](double entry) { return std::abs(entry) <= kRounding * n; });
}

void ElementFactor::diagonalise(Index element) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
      Eigen::MatrixXd::Map(scaled_.data(), width_, width_));
  require(solver.eigenvalues()[0] >= -1e-5, "matrices[", element, "] is not positive semidefinite");
  rows_.clear();
  for (int mode = 0; mode < width_; ++mode) {
    const double value = solver.eigenvalues()[mode];
    for (int i = 0; value > kRounding * width_ && i < width_; ++i)
      rows_.push_back(std::sqrt(value) * solver.eigenvectors()(i, mode));
  }
}

}  // namespace opshift::detail
