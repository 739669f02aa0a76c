// A structure whose matrix comes from the user's function, with any pattern each time.
#include "model/structures.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// As a pair of its own, whose mirror image is zero.
void add_each_entry(const SparseMatrix& matrix, Pattern& pattern, MatrixValues& values) {
  for (int i = 0; i < matrix.rows; ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) {
      if (matrix.indices[k] == i) {
        values.diagonal[i] = matrix.values[k];
        continue;
      }
      pattern.ends.insert(pattern.ends.end(), {i, matrix.indices[k]});
      values.off_diagonal.push_back(matrix.values[k]), values.mirrored.push_back(0);
    }
  }
}

SparseMatrix matrix_of(const Custom& custom, Span parameters) {
  checkpoint();
  return (custom.symmetric ? checked_symmetric : checked_square)(
      custom.assemble(parameters), custom.size, "the result of assemble");
}

// The lanes' matrices on the union of their patterns, with one value per entry and lane.
class CustomProduct final : public LaneProduct {
 public:
  explicit CustomProduct(const Custom& custom) : custom_(custom) {}

  const SparseMatrix& set(Span parameters) { return matrix_ = matrix_of(custom_, parameters); }

  void load(const Block& parameters, const double*, int lanes_in_use) override {
    std::vector<SparseMatrix> own;
    for (int lane = 0; lane < lanes_in_use; ++lane)
      own.push_back(matrix_of(custom_, parameters.lane(lane)));
    per_lane_ = true;
    matrix_ = {custom_.size, custom_.size, {0}, {}, {}};
    std::vector<Index> slot(custom_.size, -1);
    for (int i = 0; i < custom_.size; ++i) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const SparseMatrix& m = own[lane < lanes_in_use ? lane : 0];
        for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
          Index& place = slot[m.indices[k]];
          if (place < matrix_.starts[i]) {
            place = Index(matrix_.indices.size());
            matrix_.indices.push_back(m.indices[k]);
            matrix_.values.resize(matrix_.values.size() + kLanes);
          }
          matrix_.values[place * kLanes + lane] = m.values[k];
        }
      }
      matrix_.starts.push_back(Index(matrix_.indices.size()));
    }
  }

  Lanes apply(const Block& x, Block& y) const override {
    kernels().sparse_product(matrix_.rows, matrix_.starts.data(), matrix_.indices.data(),
                             {matrix_.values.data(), per_lane_}, x.data(), y.data());
    return dot(x, y);
  }

  void diagonal(Block& out) const override {
    out.clear();
    for (Index i = 0; i < matrix_.rows; ++i) {
      for (Index k = matrix_.starts[i]; k < matrix_.starts[i + 1]; ++k) {
        if (matrix_.indices[k] == i)
          std::copy_n(&matrix_.values[k * kLanes], kLanes, out.data() + i * kLanes);
      }
    }
  }

 private:
  const Custom& custom_;
  SparseMatrix matrix_;
  bool per_lane_ = false;
};

class CustomStructure final : public Structure {
 public:
  CustomStructure(Custom custom, Index parameters) : custom_(std::move(custom)) {
    require(custom_.size > 0, "size is ", custom_.size, "; it must be positive");
    require(bool(custom_.assemble), "assemble is not set");
    size = custom_.size;
    parameter_count = parameters;
    signed_parameters = true;
    linear = custom_.linear;
    symmetric = custom_.symmetric;
  }

  std::unique_ptr<LaneProduct> product(Span parameters, const double*) const override {
    auto result = std::make_unique<CustomProduct>(custom_);
    result->set(parameters);
    return result;
  }

  Assembly assemble(Span parameters, const double*) const override {
    auto product = std::make_unique<CustomProduct>(custom_);
    const SparseMatrix& assembled = product->set(parameters);
    auto pattern = std::make_shared<Pattern>();
    pattern->size = size;
    Assembly assembly{pattern, {}, std::move(product)};
    assembly.values.diagonal.assign(size, 0.0);
    symmetric ? add_pattern(assembled, *pattern)
              : add_each_entry(assembled, *pattern, assembly.values);
    if (symmetric) add_values(assembled, assembly.values);
    return assembly;
  }

  std::unique_ptr<LaneProduct> lane_product() const override {
    return std::make_unique<CustomProduct>(custom_);
  }

 private:
  Custom custom_;
};

}  // namespace

std::shared_ptr<const Structure> make_structure(Custom custom, Index parameters) {
  return std::make_shared<CustomStructure>(std::move(custom), parameters);
}

}  // namespace opshift::detail
