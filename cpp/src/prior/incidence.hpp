// Which parameters meet at which node, grounded nodes included.
#pragma once

#include "model/form.hpp"

namespace opshift::detail {

// Both are sorted, and each row's values are 1 / its length, so that a product takes means.
struct Incidence {
  // A parameter whose value is NaN is left out.
  Incidence(const FormStructure& form, Span values);

  SparseMatrix at_node, of_parameter;
};

inline int length(const SparseMatrix& lists, Index row) {
  return int(lists.starts[row + 1] - lists.starts[row]);
}

}  // namespace opshift::detail
