// Which row sums of a Laplacian-like matrix are only the rounding of its entries.
#pragma once

#include "opshift/matrix.hpp"

namespace opshift::detail {

// Calls visit(row, column, value) for each stored entry.
template <class Visit>
void for_entries(const SparseMatrix& matrix, const Visit& visit) {
  for (int i = 0; i < matrix.rows; ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
      visit(i, matrix.indices[k], matrix.values[k]);
  }
}

// The absolute values on the diagonal of a matrix without duplicates.
std::vector<double> diagonal_sizes(const SparseMatrix& matrix);

// As `from_laplacian` describes them. The matrix stores no zeros and no duplicates.
std::vector<double> row_sums(const SparseMatrix& matrix, bool floating, bool single_precision);

}  // namespace opshift::detail
