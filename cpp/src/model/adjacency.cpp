#include "opshift/adjacency.hpp"

#include <cmath>
#include <iomanip>

#include "linalg/matrices.hpp"
#include "model/rounding.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

// With enough digits to tell it from its neighbours, and with a decimal point.
std::string in_full(double value) {
  std::string digits;
  for (int precision = 15; precision <= 17; ++precision) {
    digits = text(std::setprecision(precision), value);
    std::istringstream in(digits);
    in.imbue(std::locale::classic());
    if (double read; in >> read && read == value) break;
  }
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

Diagnostic entry(int row, int column, double value) {
  return diagnose("[", mention::Node{row, ""}, ", ", mention::Node{column, ""}, "] is ",
                  in_full(value));
}

// Calls visit(i, j, a[i, j], b[i, j]) wherever either has an entry. Both have sorted rows.
template <class Visit>
void for_both(const SparseMatrix& a, const SparseMatrix& b, const Visit& visit) {
  for (int i = 0; i < a.rows; ++i) {
    for (Index p = a.starts[i], q = b.starts[i];;) {
      const int in_a = p < a.starts[i + 1] ? a.indices[p] : a.columns;
      const int in_b = q < b.starts[i + 1] ? b.indices[q] : a.columns;
      const int j = std::min(in_a, in_b);
      if (j == a.columns) break;
      visit(i, j, in_a == j ? a.values[p++] : 0.0, in_b == j ? b.values[q++] : 0.0);
    }
  }
}

bool is_triangular(const SparseMatrix& matrix) {
  bool above = false, below = false;
  for_entries(matrix, [&](int i, int j, double value) {
    above |= value != 0 && j > i;
    below |= value != 0 && j < i;
  });
  return !above || !below;
}

// The mean of the matrix and its transpose, with sorted rows and no zeros.
SparseMatrix symmetrised(const SparseMatrix& given, const char* name) {
  check(given, name);
  require(given.rows == given.columns && given.rows > 0, mention::Argument{name}, " has shape (",
          given.rows, ", ", given.columns, "); it must be square");
  const SparseMatrix mirrored = transpose(given), sorted = transpose(mirrored);
  const std::vector<double> diagonal = diagonal_sizes(sorted);
  SparseMatrix mean{given.rows, given.rows, std::vector<Index>(size_t(given.rows) + 1, 0), {}, {}};
  for_both(sorted, mirrored, [&](int i, int j, double here, double there) {
    const double allowed =
        1e-6 * std::abs(here) + 1e-12 * std::sqrt(diagonal[i]) * std::sqrt(diagonal[j]);
    if (std::abs(here - there) > allowed) {
      throw InputError(
          diagnose(mention::Code{"not_symmetric"}, mention::Argument{name},
                   " is not symmetric: entry ", entry(i, j, here), " but ", entry(j, i, there),
                   is_triangular(sorted) ? "; it holds one triangle, so add the other" : ""));
    }
    if (const double value = here + (there - here) / 2; value != 0) {
      mean.indices.push_back(j);
      mean.values.push_back(value);
      ++mean.starts[i + 1];
    }
  });
  for (int i = 0; i < mean.rows; ++i) mean.starts[i + 1] += mean.starts[i];
  return mean;
}

// The weights are the entries times `sign`. A negative one breaks `rule`, unless it is smaller than
// `slack` times both of its diagonal entries; it is then dropped.
WeightedGraph edges_of(const SparseMatrix& matrix, double sign, double slack, const char* name,
                       const Diagnostic& rule) {
  const std::vector<double> diagonal = diagonal_sizes(matrix);
  WeightedGraph found;
  found.graph.nodes = matrix.rows;
  for_entries(matrix, [&](int i, int j, double value) {
    if (j <= i) return;
    const double weight = sign * value;
    if (weight < -slack * std::min(diagonal[i], diagonal[j]))
      throw InputError(diagnose(mention::Code{"wrong_sign"}, mention::Argument{name},
                                entry(i, j, value), "; ", rule));
    if (weight > 0) {
      found.graph.edges.push_back({i, j});
      found.weights.push_back(weight);
    }
  });
  return found;
}

}  // namespace

WeightedGraph from_adjacency(const SparseMatrix& adjacency) {
  return edges_of(
      symmetrised(adjacency, "adjacency"), 1, 0, "adjacency",
      diagnose("a weight must not be negative",
               mention::Remedy{"from_laplacian", ". A Laplacian goes to from_laplacian"}));
}

WeightedGraph from_laplacian(const SparseMatrix& matrix, bool floating, bool single_precision) {
  const SparseMatrix symmetric = symmetrised(matrix, "matrix");
  WeightedGraph found = edges_of(
      symmetric, -1, single_precision ? 1e-6 : 1e-12, "matrix",
      diagnose("a Laplacian-like matrix has no positive entry off its diagonal",
               mention::Remedy{"from_adjacency", ". An adjacency matrix goes to from_adjacency"}));
  found.graph.decay = row_sums(symmetric, floating, single_precision);
  found.graph.floating = floating;
  return found;
}

}  // namespace opshift
