// The one matrix form: M = F + B^T diag(w) B, with a weight per row of B made from the parameters.
#pragma once

#include <optional>

#include "model/derivative.hpp"
#include "model/rows.hpp"
#include "model/structure.hpp"

namespace opshift::detail {

// Row r has the weight scale[r] * parameter[first[r]], or with `second` the harmonic mean of two
// parameters in place of one, in which the first has this `share` of the way. Empty members mean a
// scale of 1, first[r] = r, and half.
struct WeightMap {
  Buffer<double> scale, share;
  Buffer<int> first, second;
  bool identity() const { return scale.empty() && first.empty(); }
};

// The weight of a face between the cells a and b, in which a has the share `near` of the way.
// `dispersion` is the sum of theirs.
inline double harmonic_weight(double scale, double a, double b, double near, double dispersion) {
  const double sum = (1 - near) * a + near * b, part = b / (sum > 0 ? sum : 1), share = near * part;
  return dispersion == 0 ? scale * a * part
                         : scale * a * part / (1 + share * (1 - share) * dispersion);
}

class FormStructure : public Structure, public Differentiable {
 public:
  FormStructure() { parameter_name = "weights"; }
  std::unique_ptr<LaneProduct> product(Span parameters, const double* dispersion) const final;
  std::unique_ptr<LaneProduct> lane_product() const final;
  Assembly assemble(Span parameters, const double* dispersion) const final;
  Places places() const final;
  std::vector<double> derivatives(Span parameters, const LooseParts& loose, Driven solution,
                                  Driven adjoint) const final;

  // Call once `size`, `map` and `known` are set.
  void set_rows(std::unique_ptr<Rows> its_rows);
  // A large grid would spend most of its memory on `rows` and `map`, so it sets them only when this
  // is first called. Whatever reads them calls it.
  virtual void list_rows() const {}

  // The rows' weights, kept in `storage` unless they are the parameters themselves. Harmonic
  // means are for one matrix alone.
  Weights weigh(Weights parameters, const double* dispersion, Buffer<double>& storage) const;

  // The entries of B^T, squared: it maps the rows' weights to their part of the diagonal.
  const SparseMatrix& squared_rows() const;

  mutable std::unique_ptr<const Rows> rows;
  mutable WeightMap map;
  bool local = false;  // parameters that share an unknown are neighbours
  std::optional<Lattice> lattice;

 protected:
  void keep_rows(std::unique_ptr<Rows> its_rows) const;
  void set_traits(bool harmonic, Index scaled_rows);

 private:
  mutable std::once_flag squared_once_;
  mutable SparseMatrix squared_rows_;
};

}  // namespace opshift::detail
