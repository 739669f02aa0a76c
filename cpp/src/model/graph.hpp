// The form whose B is an incidence matrix and whose F is diagonal: graphs and grids.
#pragma once

#include "model/form.hpp"

namespace opshift::detail {

class GraphStructure final : public FormStructure {
 public:
  // Call once the edges are joined, and `map` is set.
  void complete(Pattern edges, std::vector<double> decay, bool floats);
  LooseParts loose_parts(Span parameters) const override;
  std::vector<int> components(Span parameters) const override;
};

}  // namespace opshift::detail
