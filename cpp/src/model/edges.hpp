// The form whose B is an incidence matrix and whose F is diagonal: graphs and grids.
#pragma once

#include "model/form.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

class EdgeStructure final : public FormStructure {
 public:
  // `edges` holds one pair per edge: (i, -1) leads to the ground, and (-1, -1) joins nothing.
  EdgeStructure(Pattern edges, Boundary ground, WeightMap weights, Index parameters,
                std::vector<double> decay);
  LooseParts loose_parts(Span parameters) const override;
  std::vector<int> components(Span parameters) const override;

 private:
  void apply_rows(Weights weights, const Block& x, Block& y, bool fresh,
                  Lanes& energy) const override;
  void assemble_rows(const double* weights, SymmetricValues& values) const override;
  SparseMatrix transposed_rows() const override;

  // Consecutive edges, none of which touches an unknown from `reach` on.
  struct Run {
    Index first;
    int reach;
  };
  // By reach. A product then sweeps the vectors once, where a grid's edge order has a sweep per
  // axis.
  std::vector<Run> runs_;
  std::vector<double> decay_;  // empty, or one per unknown
};

std::shared_ptr<const Structure> make_structure(const Graph& graph);
std::shared_ptr<const Structure> make_structure(const Grid& grid);

}  // namespace opshift::detail
