// The one matrix form with any B, sparse or dense.
#include "linalg/dense.hpp"
#include "model/form.hpp"
#include "model/general.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class GramStructure : public FormStructure {
 protected:
  GramStructure(const Gram& gram, int rows, int columns, Index parameters) {
    require(rows > 0 && columns > 0, "rows is ", rows, " x ", columns, "; it must not be empty");
    size = columns;
    row_count = rows;
    parameter_count = parameters;
    parameter_name = "weights";
    const Index listed = gram.group.empty() ? parameters : Index(gram.group.size());
    require(listed == rows, gram.group.empty() ? "weights" : "group", " has ", listed,
            " values; it must have one for each of the ", rows, " rows");
    for (const int group : gram.group) {
      require(group >= 0 && group < parameters, "group holds ", group, "; there are ", parameters,
              " weights");
    }
    map.first.assign(gram.group.begin(), gram.group.end());
    if (gram.known.rows > 0) known = checked_symmetric(gram.known, size, "known");
  }
};

class SparseGram final : public GramStructure {
 public:
  SparseGram(const Gram& gram, const SparseMatrix& rows, Index parameters)
      : GramStructure(gram, rows.rows, rows.columns, parameters),
        columns_(transpose(rows)),
        rows_(transpose(columns_)) {
    Index longest = 0;
    for (int r = 0; r < rows_.rows; ++r)
      longest = std::max(longest, rows_.starts[r + 1] - rows_.starts[r]);
    require_memory("the matrix that the longest row fills in",
                   24.0 * double(longest) * double(longest), 0);
    Pattern pattern;
    add_pattern(multiply(columns_, rows_), pattern);
    entries_ = pattern.entries();
    complete(std::move(pattern));
  }

 private:
  void apply_rows(Weights weights, const Block& x, Block& y, bool fresh,
                  Lanes& energy) const override {
    if (fresh) y.clear();
    kernels().sparse_form(rows_.rows, rows_.starts.data(), rows_.indices.data(),
                          rows_.values.data(), weights, x.data(), y.data(), energy.data());
  }

  void assemble_rows(const double* weights, SymmetricValues& values) const override {
    values.off_diagonal.resize(entries_);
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
      for (; entry < entries_ && pattern_->ends[2 * entry] == i; ++entry) {
        values.off_diagonal[entry] = std::exchange(line[pattern_->ends[2 * entry + 1]], 0.0);
      }
    }
  }

  SparseMatrix transposed_rows() const override { return columns_; }

  SparseMatrix columns_, rows_;
  Index entries_;
};

class DenseGram final : public GramStructure {
 public:
  DenseGram(const Gram& gram, DenseMatrix&& rows, Index parameters)
      : GramStructure(gram, rows.rows, rows.columns, parameters), rows_(std::move(rows)) {
    require_memory("the dense matrix", 24.0 * size * size, 0);
    Pattern pattern;
    pattern.ends.reserve(Index(size) * (size - 1));
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) pattern.ends.insert(pattern.ends.end(), {i, j});
    }
    complete(std::move(pattern));
  }

 private:
  void apply_rows(Weights weights, const Block& x, Block& y, bool fresh,
                  Lanes& energy) const override {
    if (fresh) y.clear();
    kernels().dense_form(rows_.rows, size, rows_.values.data(), weights, x.data(), y.data(),
                         energy.data());
  }

  // The lower triangle, as a sum over slabs of rows, one panel of columns at a time.
  void assemble_rows(const double* weights, SymmetricValues& values) const override {
    const int stride = padded(size), groups[] = {0, 1, 2, 3, 4, 5, 6, 7};
    Buffer<double> sum(Index(size) * stride, 0.0), left(Index(size) * kPanelWidth),
        right(kPanelWidth * kPanelWidth);
    Buffer<Index> offsets(size);
    for (int i = 0; i < size; ++i) offsets[i] = Index(i) * stride;
    for (Index first = 0; first < row_count; first += kPanelWidth) {
      checkpoint();
      const int depth = int(std::min<Index>(kPanelWidth, row_count - first));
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

  SparseMatrix transposed_rows() const override {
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

  DenseMatrix rows_;
};

}  // namespace

std::shared_ptr<Structure> make_structure(Gram gram, Index parameters) {
  std::visit([](const auto& rows) { check(rows, "rows"); }, gram.rows);
  if (auto* dense = std::get_if<DenseMatrix>(&gram.rows)) {
    return std::make_shared<DenseGram>(gram, std::move(*dense), parameters);
  }
  return std::make_shared<SparseGram>(gram, std::get<SparseMatrix>(gram.rows), parameters);
}

}  // namespace opshift::detail
