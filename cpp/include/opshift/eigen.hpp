// Conversions for Eigen's types. They are compiled with your flags, and only plain data reaches the
// library.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <utility>

#include "opshift/error.hpp"
#include "opshift/shift.hpp"

namespace opshift {

template <class Derived>
SparseMatrix from_eigen(const Eigen::SparseMatrixBase<Derived>& matrix) {
  Eigen::SparseMatrix<double, Eigen::RowMajor> rows = matrix.derived();
  rows.makeCompressed();
  const Eigen::Index entries = rows.nonZeros();
  return {int(rows.rows()),
          int(rows.cols()),
          {rows.outerIndexPtr(), rows.outerIndexPtr() + rows.rows() + 1},
          {rows.innerIndexPtr(), rows.innerIndexPtr() + entries},
          {rows.valuePtr(), rows.valuePtr() + entries}};
}

template <class Derived>
DenseMatrix from_eigen(const Eigen::MatrixBase<Derived>& matrix) {
  const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> rows = matrix;
  return {int(rows.rows()), int(rows.cols()), {rows.data(), rows.data() + rows.size()}};
}

inline Eigen::SparseMatrix<double> to_eigen(const SparseMatrix& matrix) {
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(matrix.values.size());
  for (int i = 0; i < matrix.rows; ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
      entries.emplace_back(i, matrix.indices[k], matrix.values[k]);
  }
  Eigen::SparseMatrix<double> result(matrix.rows, matrix.columns);
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

// A size x size operator from `function`, which maps an Eigen::MatrixXd of kLanes columns to
// another.
template <class Function>
OperatorPtr make_operator(int size, Function function) {
  using Block = Eigen::Matrix<double, Eigen::Dynamic, kLanes, Eigen::RowMajor>;
  struct Wrapper final : Operator {
    Wrapper(int n, Function f) : size(n), function(std::move(f)) {}
    int rows() const override { return size; }
    int columns() const override { return size; }
    void apply(const double* in, double* out) const override {
      const Eigen::MatrixXd argument = Eigen::Map<const Block>(in, size, kLanes);
      const Eigen::MatrixXd result = function(argument);
      if (result.rows() != size || result.cols() != kLanes)
        throw InputError("an operator's function changed the shape of its argument");
      Eigen::Map<Block>(out, size, kLanes) = result;
    }
    int size;
    Function function;
  };
  return std::make_shared<Wrapper>(size, std::move(function));
}

// `b` is a vector, or a matrix with a right-hand side in each column.
template <class Derived>
typename Derived::PlainObject solve(const ShiftedInverse& inverse,
                                    const Eigen::MatrixBase<Derived>& b) {
  if (b.rows() != inverse.size()) {
    throw InputError("b has " + std::to_string(b.rows()) + " rows; the model has " +
                     std::to_string(inverse.size()) + " unknowns");
  }
  const Eigen::MatrixXd columns = b;
  const std::vector<double> x = inverse.solve({columns.data(), columns.size()});
  return Eigen::Map<const Eigen::MatrixXd>(x.data(), b.rows(), b.cols());
}

}  // namespace opshift
