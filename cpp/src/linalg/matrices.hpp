// Checks and conversions for assembled matrices.
#pragma once

#include <vector>

#include "linalg/block.hpp"

namespace opshift::detail {

// The off-diagonal entries of a symmetric matrix, as pairs of unknowns, each in one triangle only.
// A pair may repeat, and then its values add. A pair whose second end is negative is ignored.
struct Pattern {
  int size = 0;
  Buffer<int> ends;
  Index entries() const { return Index(ends.size()) / 2; }
};

struct MatrixValues {
  Buffer<double> diagonal;
  Buffer<double> off_diagonal;  // one per pair of the pattern
  // Empty, or the exact row sums when none is negative and no off-diagonal entry is positive.
  // Pivots are then sums of positive terms (Grassmann, Taksar and Heyman, 1985), and are accurate
  // at any contrast between the weights.
  Buffer<double> row_sums;
  // Empty, unless only the pattern is symmetric. For a pair (i, j), this is then entry [j, i].
  Buffer<double> mirrored = {};
};

// Lists of integers, one per column, stored end to end.
struct Lists {
  Buffer<Index> starts;
  Buffer<int> items;
};

// Builds `count` lists from `visit`, which calls its argument with (list, item), and is run twice.
template <class Visit>
Lists make_lists(int count, const Visit& visit) {
  Lists lists;
  lists.starts.assign(size_t(count) + 2, 0);
  visit([&](int list, int) { ++lists.starts[list + 2]; });
  for (int list = 0; list < count; ++list) lists.starts[list + 2] += lists.starts[list + 1];
  lists.items.resize(lists.starts.back());
  visit([&](int list, int item) { lists.items[lists.starts[list + 1]++] = item; });
  lists.starts.pop_back();
  return lists;
}

// Throw InputError, naming `name`, unless the layout is consistent and the values are finite.
void check(const SparseMatrix& matrix, const char* name);
void check(const DenseMatrix& matrix, const char* name);

SparseMatrix diagonal_matrix(std::vector<double> values);

// With sorted rows and no duplicates.
SparseMatrix transpose(const SparseMatrix& matrix);

// With unsorted rows, and every entry that the two patterns allow.
SparseMatrix multiply(const SparseMatrix& left, const SparseMatrix& right);
void multiply(const SparseMatrix& matrix, const Block& x, Block& y);

// Checks that the matrix is size x size, and sorts its rows.
SparseMatrix checked_square(const SparseMatrix& matrix, int size, const char* name);
// Checks that the matrix is size x size and symmetric up to round-off, and sorts its rows.
SparseMatrix checked_symmetric(const SparseMatrix& matrix, int size, const char* name);

// Append the strict lower triangle of a symmetric matrix; `add_values` also adds its diagonal.
void add_pattern(const SparseMatrix& matrix, Pattern& pattern);
void add_values(const SparseMatrix& matrix, MatrixValues& values);

// Both triangles, with sorted rows and no duplicates.
SparseMatrix to_sparse(const Pattern& pattern, const MatrixValues& values);

// The pattern as a graph, without values. Each row lists the diagonal too if `diagonal` is set.
SparseMatrix adjacency(const Pattern& pattern, bool diagonal);

}  // namespace opshift::detail
