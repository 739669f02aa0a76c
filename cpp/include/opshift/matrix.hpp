// The plain data types that cross the library's boundary. No Eigen object does, because Eigen's
// alignment and allocator change with compiler flags; <opshift/eigen.hpp> converts on your side.
#pragma once

#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace opshift {

using Index = std::int64_t;

// A *block* holds kLanes vectors, row-interleaved: entry i of vector l is block[i * kLanes + l].
inline constexpr int kLanes = 8;

// A borrowed view of contiguous doubles.
class Span {
 public:
  Span() : Span(nullptr, 0) {}
  Span(const double* data, Index size) : data_(data), size_(size) {}
  Span(const std::vector<double>& values) : Span(values.data(), Index(values.size())) {}
  // An Eigen vector that owns its storage. A matrix must be flattened first, in the order you mean.
  template <class Dense, class = decltype(std::declval<Dense&>().conservativeResize(0, 0)),
            class = std::enable_if_t<Dense::IsVectorAtCompileTime != 0>>
  Span(const Dense& values) : Span(values.data(), values.size()) {}

  const double* data() const { return data_; }
  Index size() const { return size_; }
  const double* begin() const { return data_; }
  const double* end() const { return data_ + size_; }
  double operator[](Index i) const { return data_[i]; }

 private:
  const double* data_;
  Index size_;
};

// Compressed rows. Indices may be unsorted, and duplicates add.
struct SparseMatrix {
  int rows = 0;
  int columns = 0;
  std::vector<Index> starts = {0};
  std::vector<int> indices;
  std::vector<double> values;
};

// Row-major.
struct DenseMatrix {
  int rows = 0;
  int columns = 0;
  std::vector<double> values;
};

// A linear map that acts on a block. Several threads may call `apply` at once.
class Operator {
 public:
  virtual ~Operator() = default;
  virtual int rows() const = 0;
  virtual int columns() const = 0;
  // out = M in. The two blocks do not overlap.
  virtual void apply(const double* in, double* out) const = 0;
};

using OperatorPtr = std::shared_ptr<const Operator>;

OperatorPtr make_operator(SparseMatrix matrix);
OperatorPtr make_operator(DenseMatrix matrix);
// b b^T / |b|^2. As the C of a GeneralShift, with R = b b^T, it gives the single-direction shift.
OperatorPtr make_projection(Span direction);

}  // namespace opshift
