// The one matrix form: M = F + B^T diag(w) B, with a weight per row of B made from the parameters.
#pragma once

#include "model/structure.hpp"

namespace opshift::detail {

// Row r has the weight scale[r] * parameter[first[r]], or with `second` the harmonic mean of two
// parameters in place of one. Empty members mean a scale of 1 and first[r] = r.
struct WeightMap {
  Buffer<double> scale;
  Buffer<int> first, second;
  bool identity() const { return scale.empty() && first.empty(); }
};

class FormStructure : public Structure {
 public:
  std::unique_ptr<LaneProduct> product(Span parameters, const double* dispersion) const final;
  std::unique_ptr<LaneProduct> lane_product() const final;
  Assembly assemble(Span parameters, const double* dispersion) const final;
  Drive drive(const std::vector<Fixed>& values) const final;

  // The rows' weights, kept in `storage` unless they are the parameters themselves.
  Weights weigh(Weights parameters, const double* dispersion, Buffer<double>& storage) const;
  // y = M x. Returns x^T M x.
  Lanes apply(Weights weights, const Block& x, Block& y) const;

  // The entries of B^T, squared: it maps the rows' weights to their part of the diagonal.
  const SparseMatrix& squared_rows() const;

  Index row_count = 0;
  WeightMap map;
  SparseMatrix known;  // F, sorted; it has no entries if F = 0

 protected:
  // Call once `size`, `row_count`, `map`, `known` and B's part of the pattern are set.
  void complete(Pattern pattern);

  // Adds B^T diag(w) B x to y, which counts as zero if `fresh`, and its part of x^T y to `energy`.
  virtual void apply_rows(Weights weights, const Block& x, Block& y, bool fresh,
                          Lanes& energy) const = 0;
  // Adds to the diagonal, which holds zeros, and sets B's part of the other members.
  virtual void assemble_rows(const double* weights, SymmetricValues& values) const = 0;

  virtual SparseMatrix transposed_rows() const = 0;  // up to signs

  std::shared_ptr<const Pattern> pattern_;

 private:
  mutable std::once_flag squared_once_;
  mutable SparseMatrix squared_rows_;
};

}  // namespace opshift::detail
