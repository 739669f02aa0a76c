#include "model/form.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class FormProduct final : public LaneProduct {
 public:
  explicit FormProduct(const FormStructure& form) : form_(form) { form.list_rows(); }
  void set(Weights parameters, const double* dispersion) {
    const WeightMap& map = form_.map;
    means_ = {map.first.data(), map.second.data(), map.scale.data(),
              map.share.empty() ? nullptr : map.share.data(), dispersion};
    weights_ = parameters.per_lane && !map.second.empty()
                   ? Weights{parameters.values, true, &means_}
                   : form_.weigh(parameters, dispersion, storage_);
  }
  void load(const Block& parameters, const double* dispersion, int) override {
    set({parameters.data(), true}, dispersion);
  }
  Weights weights() const override { return weights_; }

  Lanes apply(const Block& x, Block& y) const override {
    Lanes energy;
    const bool fresh = form_.known.values.empty();
    if (!fresh) {
      multiply(form_.known, x, y);
      energy = dot(x, y);
    }
    form_.rows->apply(weights_, x, y, fresh, energy);
    return energy;
  }

  void diagonal(Block& out) const override {
    const SparseMatrix &squares = form_.squared_rows(), &known = form_.known;
    double* values = out.data();
    Block weights(form_.rows->count);
    if (weights_.means) kernels().list_weights(0, weights.rows(), weights_, weights.data());
    kernels().sparse_product(squares.rows, squares.starts.data(), squares.indices.data(),
                             {squares.values.data(), false},
                             weights_.means ? weights.data() : weights_.values, values);
    for (Index i = 0; i < known.rows; ++i) {
      for (Index k = known.starts[i]; k < known.starts[i + 1]; ++k) {
        for (int lane = 0; known.indices[k] == i && lane < kLanes; ++lane)
          values[i * kLanes + lane] += known.values[k];
      }
    }
  }

 private:
  const FormStructure& form_;
  Buffer<double> storage_;
  HarmonicMeans means_;
  Weights weights_ = {nullptr, false};
};

template <int Width>
void scale_weights(const WeightMap& map, Index rows, const double* parameters, double* weights) {
  for (Index r = 0; r < rows; ++r, weights += Width) {
    const double scale = map.scale.empty() ? 1 : map.scale[r];
    const double* own = parameters + (map.first.empty() ? r : map.first[r]) * Width;
    for (int lane = 0; lane < Width; ++lane) weights[lane] = scale * own[lane];
  }
}

// For one matrix, what the kernels do for eight.
void harmonic_weights(const WeightMap& map, Index rows, const double* cells,
                      const double* dispersion, double* weights) {
  for (Index r = 0; r < rows; ++r) {
    const int i = map.first[r], j = map.second[r];
    weights[r] =
        harmonic_weight(map.scale[r], cells[i], cells[j], map.share.empty() ? 0.5 : map.share[r],
                        dispersion && i != j ? dispersion[i] + dispersion[j] : 0);
  }
}

// A cheap proof that a matrix is positive semidefinite.
bool diagonally_dominant(const SparseMatrix& matrix) {
  for (int i = 0; i < matrix.rows; ++i) {
    double margin = 0;
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) {
      const double value = matrix.values[k];
      margin += matrix.indices[k] == i ? value * (1 + 1e-14) : -std::abs(value);
    }
    if (margin < 0) return false;
  }
  return true;
}

}  // namespace

void FormStructure::set_rows(std::unique_ptr<Rows> its_rows) {
  keep_rows(std::move(its_rows));
  set_traits(!map.second.empty(), map.identity() ? 0 : rows->count);
}

void FormStructure::keep_rows(std::unique_ptr<Rows> its_rows) const {
  add_pattern(known, *its_rows->pattern);
  rows = std::move(its_rows);
}

void FormStructure::set_traits(bool harmonic, Index scaled_rows) {
  linear = !harmonic, monotone = diagonally_dominant(known), lane_rows = harmonic ? 0 : scaled_rows;
}

const SparseMatrix& FormStructure::squared_rows() const {
  std::call_once(squared_once_, [&] {
    squared_rows_ = rows->transposed();
    for (double& value : squared_rows_.values) value *= value;
  });
  return squared_rows_;
}

Weights FormStructure::weigh(Weights parameters, const double* dispersion,
                             Buffer<double>& storage) const {
  list_rows();
  if (map.identity()) return parameters;
  storage.resize(rows->count * (parameters.per_lane ? kLanes : 1));
  if (map.second.empty()) {
    (parameters.per_lane ? scale_weights<kLanes>
                         : scale_weights<1>)(map, rows->count, parameters.values, storage.data());
  } else {
    harmonic_weights(map, rows->count, parameters.values, dispersion, storage.data());
  }
  return {storage.data(), parameters.per_lane};
}

std::unique_ptr<LaneProduct> FormStructure::product(Span parameters,
                                                    const double* dispersion) const {
  auto result = std::make_unique<FormProduct>(*this);
  result->set({parameters.data(), false}, dispersion);
  return result;
}

std::unique_ptr<LaneProduct> FormStructure::lane_product() const {
  return std::make_unique<FormProduct>(*this);
}

Places FormStructure::places() const {
  if (lattice) return *lattice;
  if (!local) return {};
  SparseMatrix lists{0, int(parameter_count), {0}, {}, {}}, outer = boundary.outer;
  outer.columns = boundary.terminals;
  const auto append = [&](const SparseMatrix& rows_at_node, const int* row_names) {
    for (int node = 0; node < rows_at_node.rows; ++node, ++lists.rows) {
      for (Index k = rows_at_node.starts[node]; k < rows_at_node.starts[node + 1]; ++k) {
        const int row = row_names ? row_names[rows_at_node.indices[k]] : rows_at_node.indices[k];
        lists.indices.push_back(map.first.empty() ? row : map.first[row]);
      }
      lists.starts.push_back(Index(lists.indices.size()));
    }
  };
  append(rows->transposed(), nullptr);
  append(transpose(outer), boundary.rows.data());
  return Network{std::move(lists)};
}

Assembly FormStructure::assemble(Span parameters, const double* dispersion) const {
  list_rows();
  Assembly assembly{rows->pattern, {}};
  assembly.values.diagonal.assign(size, 0.0);
  Buffer<double> storage;
  rows->assemble(weigh({parameters.data(), false}, dispersion, storage).values, assembly.values);
  add_values(known, assembly.values);
  Buffer<double>& row_sums = assembly.values.row_sums;
  if (!monotone) row_sums.clear();  // some decay is negative
  for (size_t i = 0; i < std::min(row_sums.size(), known.values.size()); ++i)
    row_sums[i] += known.values[i];
  return assembly;
}

}  // namespace opshift::detail
