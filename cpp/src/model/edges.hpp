// The form whose B is an incidence matrix and whose F is diagonal: graphs and grids.
#pragma once

#include "model/form.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

class EdgeStructure final : public FormStructure {
 public:
  // `edges` holds one pair per edge: (i, -1) leads to the ground, and (-1, -1) joins nothing.
  EdgeStructure(Pattern edges, WeightMap weights, Index parameters, std::vector<double> decay);
  LooseParts loose_parts(Span parameters) const override;

 private:
  void apply_rows(Weights weights, const double* x, double* y, double* energy) const override;
  void assemble_rows(const double* weights, SymmetricValues& values) const override;

  std::vector<double> decay_;  // empty, or one per unknown
};

std::shared_ptr<const Structure> make_structure(const Graph& graph);
std::shared_ptr<const Structure> make_structure(const Grid& grid);

}  // namespace opshift::detail
