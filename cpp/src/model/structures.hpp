// The structure of each kind of model.
#pragma once

#include "model/form.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

// Collects edges, and hands them to a visitor in batches. Call `flush` at the end.
class EdgeBatch {
 public:
  explicit EdgeBatch(const EdgeVisitor& visit) : visit_(visit) {}
  void add(std::array<int, 2> ends, double weight) {
    edges_[count_] = {ends[0], ends[1], weight};
    count_ += ends[0] >= 0 && weight > 0;
    if (count_ == edges_.size()) flush();
  }
  void flush() { checkpoint(), visit_(edges_.data(), edges_.data() + std::exchange(count_, 0)); }

 private:
  const EdgeVisitor& visit_;
  std::array<WeightedEdge, 1024> edges_;
  size_t count_ = 0;
};

// The form whose B is an incidence matrix and whose F is diagonal: graphs and grids.
class GraphStructure : public FormStructure {
 public:
  // Call once `size` and `masses` are set.
  void complete(std::vector<double> decay, bool floats);
  LooseParts loose_parts(Span parameters) const final;
  const Pattern* edges() const final { return list_rows(), rows->pattern.get(); }
  void each_edge(Span parameters, const double* dispersion,
                 const EdgeVisitor& visit) const override;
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
