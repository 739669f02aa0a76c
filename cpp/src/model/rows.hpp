// The B of the one matrix form. It knows nothing of the form, of parameters or of boundaries.
#pragma once

#include <memory>

#include "linalg/matrices.hpp"

namespace opshift::detail {

class Rows {
 public:
  virtual ~Rows() = default;
  // Adds B^T diag(w) B x to y, which counts as zero if `fresh`, and its part of x^T y to `energy`.
  virtual void apply(Weights weights, const Block& x, Block& y, bool fresh,
                     Lanes& energy) const = 0;
  // Adds to the diagonal, which holds zeros, and sets B's part of the other members.
  virtual void assemble(const double* weights, MatrixValues& values) const = 0;
  virtual SparseMatrix transposed() const = 0;  // up to signs

  Index count = 0;
  std::shared_ptr<Pattern> pattern = std::make_shared<Pattern>();  // B's entries come first
};

// An incidence matrix, with one pair per edge: (i, -1) leads to the ground, and (-1, -1) joins
// nothing.
std::unique_ptr<Rows> edge_rows(Pattern edges);

}  // namespace opshift::detail
