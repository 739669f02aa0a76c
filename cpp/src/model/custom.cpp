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

  SparseMatrix matrix(Span parameters) const {
    checkpoint();
    return (symmetric ? checked_symmetric : checked_square)(custom_.assemble(parameters), size,
                                                            "the result of assemble");
  }

  std::unique_ptr<LaneProduct> product(Span parameters, const double*) const override;
  std::unique_ptr<LaneProduct> lane_product() const override;

  Assembly assemble(Span parameters, const double*) const override;

 private:
  Custom custom_;
};

// The lanes' matrices on the union of their patterns, with one value per entry and lane.
class CustomProduct final : public LaneProduct {
 public:
  explicit CustomProduct(const CustomStructure& structure) : structure_(structure) {}

  const SparseMatrix& set(Span parameters) { return matrix_ = structure_.matrix(parameters); }

  void load(const Block& parameters, const double*, int lanes_in_use) override {
    std::vector<SparseMatrix> own;
    for (int lane = 0; lane < lanes_in_use; ++lane)
      own.push_back(structure_.matrix(parameters.lane(lane)));
    per_lane_ = true;
    matrix_ = {structure_.size, structure_.size, {0}, {}, {}};
    std::vector<Index> slot(structure_.size, -1);
    for (int i = 0; i < structure_.size; ++i) {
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
  const CustomStructure& structure_;
  SparseMatrix matrix_;
  bool per_lane_ = false;
};

std::unique_ptr<LaneProduct> CustomStructure::product(Span parameters, const double*) const {
  auto result = std::make_unique<CustomProduct>(*this);
  result->set(parameters);
  return result;
}

Assembly CustomStructure::assemble(Span parameters, const double*) const {
  auto product = std::make_unique<CustomProduct>(*this);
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

std::unique_ptr<LaneProduct> CustomStructure::lane_product() const {
  return std::make_unique<CustomProduct>(*this);
}

}  // namespace

std::shared_ptr<const Structure> make_structure(Custom custom, Index parameters) {
  return std::make_shared<CustomStructure>(std::move(custom), parameters);
}

}  // namespace opshift::detail
