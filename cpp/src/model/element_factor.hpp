// Splits an element's matrix into rows whose outer products sum to it.
#pragma once

#include <vector>

#include "opshift/matrix.hpp"

namespace opshift::detail {

class ElementFactor {
 public:
  // Of the leading `width` rows and columns of a matrix with rows of length `stride`. Throws
  // InputError, naming the element, unless that is symmetric and positive semidefinite.
  void factor(const double* matrix, int width, int stride, Index element);

  int rank() const { return int(rows_.size()) / width_; }
  const double* row(int k) const { return &rows_[size_t(k) * width_]; }

 private:
  void scale(Index element);
  bool eliminate();
  void diagonalise(Index element);

  int width_ = 0;
  std::vector<double> matrix_, scales_, scaled_, rest_, rows_;
};

}  // namespace opshift::detail
