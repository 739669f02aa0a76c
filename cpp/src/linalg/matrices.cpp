#include "linalg/matrices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/kernels.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift {
namespace detail {
namespace {

// Builds sorted rows from `visit`, which must list (row, column, value) in ascending column order.
template <class Visit>
SparseMatrix collect(int rows, int columns, bool with_values, const Visit& visit) {
  SparseMatrix out{rows, columns, std::vector<Index>(size_t(rows) + 1, 0), {}, {}};
  std::vector<int> last(rows, -1);
  visit([&](int i, int j, double) { out.starts[i + 1] += std::exchange(last[i], j) != j; });
  std::partial_sum(out.starts.begin(), out.starts.end(), out.starts.begin());
  out.indices.resize(out.starts.back());
  out.values.resize(with_values ? out.starts.back() : 0);
  std::vector<Index> next(out.starts.begin(), out.starts.end() - 1);
  std::fill(last.begin(), last.end(), -1);
  visit([&](int i, int j, double value) {
    if (std::exchange(last[i], j) != j) out.indices[next[i]++] = j;
    if (with_values) out.values[next[i] - 1] += value;
  });
  return out;
}

// Both triangles, in no order and with duplicates.
SparseMatrix mirror(const Pattern& pattern, const MatrixValues* values, bool diagonal) {
  const int n = pattern.size;
  const auto visit = [&](const auto& put) {
    for (int i = 0; diagonal && i < n; ++i) put(i, i, values ? values->diagonal[i] : 0);
    for (Index e = 0; e < pattern.entries(); ++e) {
      const int i = pattern.ends[2 * e], j = pattern.ends[2 * e + 1];
      if (j < 0) continue;
      const double value = values ? values->off_diagonal[e] : 0;
      put(i, j, values && !values->mirrored.empty() ? values->mirrored[e] : value);  // transposed
      put(j, i, value);
    }
  };
  SparseMatrix out{n, n, std::vector<Index>(size_t(n) + 1, 0), {}, {}};
  visit([&](int i, int, double) { ++out.starts[i + 1]; });
  std::partial_sum(out.starts.begin(), out.starts.end(), out.starts.begin());
  out.indices.resize(out.starts.back());
  out.values.resize(values ? out.starts.back() : 0);
  std::vector<Index> next(out.starts.begin(), out.starts.end() - 1);
  visit([&](int i, int j, double value) {
    if (values) out.values[next[i]] = value;
    out.indices[next[i]++] = j;
  });
  return out;
}

double entry_of(const SparseMatrix& sorted, int i, int j) {
  const auto first = sorted.indices.begin() + sorted.starts[i];
  const auto last = sorted.indices.begin() + sorted.starts[i + 1];
  const auto found = std::lower_bound(first, last, j);
  return found != last && *found == j ? sorted.values[found - sorted.indices.begin()] : 0;
}

template <class Matrix>
class MatrixOperator final : public Operator {
 public:
  explicit MatrixOperator(Matrix matrix) : m_(std::move(matrix)) { check(m_, "matrix"); }
  int rows() const override { return m_.rows; }
  int columns() const override { return m_.columns; }
  void apply(const double* in, double* out) const override {
    if constexpr (std::is_same_v<Matrix, DenseMatrix>) {
      kernels().dense_product(m_.rows, m_.columns, m_.values.data(), in, out);
    } else {
      kernels().sparse_product(m_.rows, m_.starts.data(), m_.indices.data(),
                               {m_.values.data(), false}, in, out);
    }
  }

 private:
  Matrix m_;
};

class Projection final : public Operator {
 public:
  explicit Projection(Span direction) : unit_(direction.begin(), direction.end()) {
    double largest = 0, square = 0;
    for (const double entry : unit_) largest = std::max(largest, std::abs(entry));
    for (double& entry : unit_) entry /= largest, square += entry * entry;
    require(std::isfinite(square) && square > 0,
            "b must be finite and not zero, to give a direction");
    for (double& entry : unit_) entry /= std::sqrt(square);
  }
  int rows() const override { return int(unit_.size()); }
  int columns() const override { return rows(); }
  void apply(const double* in, double* out) const override {
    double along[kLanes];
    kernels().dense_product(1, rows(), unit_.data(), in, along);
    kernels().dense_product(rows(), 1, unit_.data(), along, out);
  }

 private:
  std::vector<double> unit_;
};

}  // namespace

void check(const SparseMatrix& m, const char* name) {
  require(m.rows >= 0 && m.columns >= 0 && m.starts.size() == size_t(m.rows) + 1 &&
              m.starts.front() == 0 && std::is_sorted(m.starts.begin(), m.starts.end()) &&
              size_t(m.starts.back()) == m.indices.size() && m.indices.size() == m.values.size(),
          name, ": starts must rise from 0 to the number of entries in rows + 1 steps");
  for (int i = 0; i < m.rows; ++i) {
    for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
      const int j = m.indices[k];
      require(j >= 0 && j < m.columns, name, ": row ", i, " names column ", j, " of ", m.columns);
      require(std::isfinite(m.values[k]), name, "[", i, ", ", j, "] is ", m.values[k],
              "; it must be finite");
    }
  }
}

void check(const DenseMatrix& m, const char* name) {
  require(m.rows >= 0 && m.columns >= 0 && m.values.size() == size_t(m.rows) * size_t(m.columns),
          name, " is ", m.rows, " x ", m.columns, " but has ", m.values.size(), " values");
  for (size_t k = 0; k < m.values.size(); ++k) {
    if (std::isfinite(m.values[k])) continue;
    throw InputError(text(name, "[", k / m.columns, ", ", k % m.columns, "] is ", m.values[k],
                          "; it must be finite"));
  }
}

SparseMatrix diagonal_matrix(std::vector<double> values) {
  const int size = int(values.size());
  SparseMatrix matrix{size, size, {0}, {}, std::move(values)};
  for (int i = 0; i < size; ++i) matrix.starts.push_back(i + 1), matrix.indices.push_back(i);
  return matrix;
}

SparseMatrix transpose(const SparseMatrix& m) {
  const bool with_values = !m.values.empty();
  return collect(m.columns, m.rows, with_values, [&](const auto& put) {
    for (int i = 0; i < m.rows; ++i) {
      for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
        put(m.indices[k], i, with_values ? m.values[k] : 0);
      }
    }
  });
}

SparseMatrix multiply(const SparseMatrix& left, const SparseMatrix& right) {
  SparseMatrix out{left.rows, right.columns, {0}, {}, {}};
  std::vector<Index> slot(right.columns, -1);
  for (int i = 0; i < left.rows; ++i) {
    if (i % 256 == 0) checkpoint();
    for (Index k = left.starts[i]; k < left.starts[i + 1]; ++k) {
      for (Index t = right.starts[left.indices[k]]; t < right.starts[left.indices[k] + 1]; ++t) {
        Index& place = slot[right.indices[t]];
        if (place < out.starts[i]) {
          place = Index(out.indices.size());
          out.indices.push_back(right.indices[t]);
          out.values.push_back(0);
        }
        out.values[place] += left.values[k] * right.values[t];
      }
    }
    out.starts.push_back(Index(out.indices.size()));
  }
  return out;
}

void multiply(const SparseMatrix& m, const Block& x, Block& y) {
  kernels().sparse_product(m.rows, m.starts.data(), m.indices.data(), {m.values.data(), false},
                           x.data(), y.data());
}

static SparseMatrix checked_transpose(const SparseMatrix& matrix, int size, const char* name) {
  check(matrix, name);
  require(matrix.rows == size && matrix.columns == size, name, " is ", matrix.rows, " x ",
          matrix.columns, "; it must be ", size, " x ", size);
  return transpose(matrix);
}

SparseMatrix checked_square(const SparseMatrix& matrix, int size, const char* name) {
  return transpose(checked_transpose(matrix, size, name));
}

SparseMatrix checked_symmetric(const SparseMatrix& matrix, int size, const char* name) {
  SparseMatrix flipped = checked_transpose(matrix, size, name);
  std::vector<double> roots(size);
  for (int i = 0; i < size; ++i) roots[i] = std::sqrt(std::abs(entry_of(flipped, i, i)));
  for (int j = 0; j < size; ++j) {
    for (Index k = flipped.starts[j]; k < flipped.starts[j + 1]; ++k) {
      const int i = flipped.indices[k];
      const double here = flipped.values[k], there = entry_of(flipped, i, j);
      require(std::abs(here - there) <= 1e-6 * std::abs(here) + 1e-12 * roots[i] * roots[j], name,
              " is not symmetric: entry [", i, ", ", j, "] is ", here, " but [", j, ", ", i,
              "] is ", there, there == 0 ? " (give both triangles)" : "");
    }
  }
  return flipped;
}

void add_pattern(const SparseMatrix& m, Pattern& pattern) {
  for (int i = 0; i < m.rows; ++i) {
    for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
      if (m.indices[k] < i) pattern.ends.insert(pattern.ends.end(), {i, m.indices[k]});
    }
  }
}

void add_values(const SparseMatrix& m, MatrixValues& values) {
  for (int i = 0; i < m.rows; ++i) {
    for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
      if (m.indices[k] < i) values.off_diagonal.push_back(m.values[k]);
      if (m.indices[k] == i) values.diagonal[i] += m.values[k];
    }
  }
}

SparseMatrix to_sparse(const Pattern& pattern, const MatrixValues& values) {
  return transpose(mirror(pattern, &values, true));
}

SparseMatrix adjacency(const Pattern& pattern, bool diagonal) {
  return transpose(mirror(pattern, nullptr, diagonal));
}

}  // namespace detail

OperatorPtr make_projection(Span direction) {
  return std::make_shared<detail::Projection>(direction);
}

OperatorPtr make_operator(SparseMatrix matrix) {
  return std::make_shared<detail::MatrixOperator<SparseMatrix>>(std::move(matrix));
}

OperatorPtr make_operator(DenseMatrix matrix) {
  return std::make_shared<detail::MatrixOperator<DenseMatrix>>(std::move(matrix));
}

}  // namespace opshift
