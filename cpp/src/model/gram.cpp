// The one matrix form with any B, sparse or dense.
#include "linalg/dense.hpp"
#include "model/elements.hpp"
#include "model/structures.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class SparseGram final : public Rows {
 public:
  explicit SparseGram(const SparseMatrix& rows)
      : columns_(transpose(rows)), rows_(transpose(columns_)) {
    Index longest = 0;
    for (int r = 0; r < rows_.rows; ++r)
      longest = std::max(longest, rows_.starts[r + 1] - rows_.starts[r]);
    require_memory("the matrix that the longest row fills in",
                   24.0 * double(longest) * double(longest), 0);
    add_pattern(multiply(columns_, rows_), *pattern);
    entries_ = pattern->entries();
  }

 private:
  void apply(Weights weights, const Block& x, Block& y, bool fresh, Lanes& energy) const override {
    if (fresh) y.clear();
    kernels().sparse_form(rows_.rows, rows_.starts.data(), rows_.indices.data(),
                          rows_.values.data(), weights, x.data(), y.data(), energy.data());
  }

  void assemble(const double* weights, MatrixValues& values) const override {
    values.off_diagonal.resize(entries_);
    const int size = rows_.columns;
    std::vector<double> line(size, 0.0);
    Index entry = 0;  // the pattern is in row order
    for (int i = 0; i < size; ++i) {
      if (i % 256 == 0) checkpoint();
      for (Index k = columns_.starts[i]; k < columns_.starts[i + 1]; ++k) {
        const int r = columns_.indices[k];
        const double factor = weights[r] * columns_.values[k];
        for (Index t = rows_.starts[r]; t < rows_.starts[r + 1] && rows_.indices[t] <= i; ++t) {
          line[rows_.indices[t]] += factor * rows_.values[t];
        }
      }
      values.diagonal[i] = std::exchange(line[i], 0.0);
      for (; entry < entries_ && pattern->ends[2 * entry] == i; ++entry) {
        values.off_diagonal[entry] = std::exchange(line[pattern->ends[2 * entry + 1]], 0.0);
      }
    }
  }

  SparseMatrix transposed() const override { return columns_; }

  SparseMatrix columns_, rows_;
  Index entries_;
};

class DenseGram final : public Rows {
 public:
  explicit DenseGram(DenseMatrix&& rows) : size(rows.columns), rows_(std::move(rows)) {
    require_memory("the dense matrix", 24.0 * size * size, 0);
    pattern->ends.reserve(Index(size) * (size - 1));
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) pattern->ends.insert(pattern->ends.end(), {i, j});
    }
  }

 private:
  void apply(Weights weights, const Block& x, Block& y, bool fresh, Lanes& energy) const override {
    if (fresh) y.clear();
    kernels().dense_form(rows_.rows, size, rows_.values.data(), weights, x.data(), y.data(),
                         energy.data());
  }

  // The lower triangle, as a sum over slabs of rows, one panel of columns at a time.
  void assemble(const double* weights, MatrixValues& values) const override {
    const int stride = padded(size), groups[] = {0, 1, 2, 3, 4, 5, 6, 7};
    Buffer<double> sum(Index(size) * stride, 0.0), left(Index(size) * kPanelWidth),
        right(kPanelWidth * kPanelWidth);
    Buffer<Index> offsets(size);
    for (int i = 0; i < size; ++i) offsets[i] = Index(i) * stride;
    for (Index first = 0; first < count; first += kPanelWidth) {
      checkpoint();
      const int depth = int(std::min<Index>(kPanelWidth, count - first));
      const double* slab = &rows_.values[first * size];
      for (Index i = 0; i < size; ++i) {
        for (Index k = 0; k < depth; ++k) left[i * depth + k] = slab[k * size + i];
      }
      for (int column = 0; column < size; column += kPanelWidth) {
        const int width = std::min(kPanelWidth, stride - column);
        for (Index k = 0; k < depth; ++k) {
          for (int j = 0; j < width; ++j) {
            right[k * width + j] =
                column + j < size ? -weights[first + k] * slab[k * size + column + j] : 0;
          }
        }
        subtract_product({size - column, depth, width / 8, &left[Index(column) * depth], depth,
                          right.data(), groups, &offsets[column], &sum[column]},
                         stride, blas_is_safe());
      }
    }
    for (int i = 0; i < size; ++i) {
      values.off_diagonal.insert(values.off_diagonal.end(), &sum[offsets[i]], &sum[offsets[i] + i]);
      values.diagonal[i] = sum[offsets[i] + i];
    }
  }

  SparseMatrix transposed() const override {
    SparseMatrix columns{size, rows_.rows, {0}, {}, {}};
    for (int i = 0; i < size; ++i) {
      for (int r = 0; r < rows_.rows; ++r) {
        const double value = rows_.values[Index(r) * size + i];
        if (value != 0) columns.indices.push_back(r), columns.values.push_back(value);
      }
      columns.starts.push_back(Index(columns.indices.size()));
    }
    return columns;
  }

  int size;
  DenseMatrix rows_;
};

}  // namespace

void set_gram(Gram gram, Index parameters, FormStructure& structure) {
  std::visit([](const auto& rows) { check(rows, "rows"); }, gram.rows);
  const auto [count, size] =
      std::visit([](const auto& rows) { return std::pair(rows.rows, rows.columns); }, gram.rows);
  require(count > 0 && size > 0, "rows is ", count, " x ", size, "; it must not be empty");
  const Index listed = gram.group.empty() ? parameters : Index(gram.group.size());
  require(listed == count, gram.group.empty() ? "weights" : "group", " has ", listed,
          " values; it must have one for each of the ", count, " rows");
  for (const int group : gram.group) {
    require(group >= 0 && group < parameters, "group holds ", group, "; there are ", parameters,
            " weights");
  }
  structure.size = size, structure.parameter_count = parameters;
  structure.map.first.assign(gram.group.begin(), gram.group.end());
  if (gram.known.rows > 0) structure.known = checked_symmetric(gram.known, size, "known");
  std::unique_ptr<Rows> rows;
  if (auto* dense = std::get_if<DenseMatrix>(&gram.rows)) {
    rows = std::make_unique<DenseGram>(std::move(*dense));
  } else {
    rows = std::make_unique<SparseGram>(std::get<SparseMatrix>(gram.rows));
  }
  rows->count = count, rows->pattern->size = size;
  structure.set_rows(std::move(rows));
}

std::shared_ptr<FormStructure> make_structure(Gram gram, Index parameters) {
  auto structure = std::make_shared<FormStructure>();
  set_gram(std::move(gram), parameters, *structure);
  return structure;
}

}  // namespace opshift::detail
