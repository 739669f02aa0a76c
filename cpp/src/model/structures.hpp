// The structure of each kind of model.
#pragma once

#include "model/form.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

// The form whose B is an incidence matrix and whose F is diagonal: graphs and grids.
class GraphStructure : public FormStructure {
 public:
  // Call once the edges are joined, and `map` is set.
  void complete(Pattern edges, std::vector<double> decay, bool floats);
  LooseParts loose_parts(Span parameters) const final;
  const Pattern* edges() const final { return rows->pattern.get(); }
};

std::shared_ptr<const Structure> make_structure(const Graph& graph);
std::shared_ptr<const Structure> make_structure(const Grid& grid);
std::shared_ptr<const Structure> make_structure(const Solid& solid);
std::shared_ptr<const Structure> make_structure(const Markov& chain);
std::shared_ptr<FormStructure> make_structure(Gram gram, Index parameters);
std::shared_ptr<const Structure> make_structure(const Elements& elements, Index parameters);
std::shared_ptr<const Structure> make_structure(Custom custom, Index parameters);

// What grids and solids share. A positive value for each axis, from none, one for all, or as many.
std::vector<double> by_axis(const char* name, const std::vector<double>& values, size_t axes);
// Either list of flags may be empty.
std::vector<Role> cell_roles(Index count, const std::vector<char>& active,
                             const std::vector<char>& missing);

}  // namespace opshift::detail
