// Finite elements, as a Gram structure whose rows are factors of the element matrices.
#include "model/elements.hpp"

#include "model/element_factor.hpp"
#include "model/element_nodes.hpp"
#include "model/structures.hpp"
#include "opshift/elements.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

void check_sizes(const Elements& elements, Index parameters) {
  const int width = elements.width;
  require(elements.nodes > 0 && width > 0 && !elements.dofs.empty() &&
              elements.dofs.size() % width == 0 &&
              elements.matrices.size() == elements.dofs.size() * width,
          "dofs has ", elements.dofs.size(), " values and matrices has ", elements.matrices.size(),
          "; they must have width and width^2 for each element, and nodes must be positive");
  const Index count = Index(elements.dofs.size()) / width;
  const Index listed = elements.group.empty() ? parameters : Index(elements.group.size());
  require(listed == count, elements.group.empty() ? "coefficients" : "group", " has ", listed,
          " values; it must have one for each of the ", count, " elements");
  for (const int group : elements.group) {
    require(group >= 0 && group < parameters, "group holds ", group, "; there are ", parameters,
            " coefficients");
  }
  const size_t axes = elements.points.size() / elements.nodes;
  require(axes <= 3 && axes * elements.nodes == elements.points.size(), mention::Argument{"points"},
          " has ", elements.points.size(), " values; it must have one to three for each of the ",
          elements.nodes, " degrees of freedom");
  for (const double coordinate : elements.points)
    require(std::abs(coordinate) < 1e100, mention::Argument{"points"},
            " must be finite, and under 1e100");
}

// An element's width, without the nodes that `add_block` repeats.
int own_width(const Elements& elements, Index element) {
  const int full = elements.width, *dofs = &elements.dofs[element * full];
  const double* matrix = &elements.matrices[element * full * full];
  int width = full;
  for (; width > 1 && dofs[width - 1] == dofs[width - 2]; --width) {
    for (int i = 0; i < full; ++i) {
      if (matrix[(width - 1) * full + i] != 0 || matrix[i * full + width - 1] != 0) return width;
    }
  }
  return width;
}

// A parameter lies at the mean of its elements' centres.
Cloud centres_of(const Elements& elements, const std::vector<int>& groups, Index parameters) {
  Cloud cloud{int(elements.points.size() / elements.nodes),
              std::vector<Point>(parameters, Point{})};
  std::vector<int> members(parameters, 0);
  for (const int group : groups) ++members[group];
  for (Index e = 0; e < Index(groups.size()); ++e) {
    const int width = own_width(elements, e);
    for (int i = 0; i < width; ++i) {
      const double* point =
          &elements.points[Index(elements.dofs[e * elements.width + i]) * cloud.axes];
      for (int a = 0; a < cloud.axes; ++a)
        cloud.centres[groups[e]][a] += point[a] / width / members[groups[e]];
    }
  }
  for (Index i = 0; i < parameters; ++i) {
    if (members[i] == 0) cloud.centres[i].fill(std::nan(""));
  }
  return cloud;
}

void append_padded(Elements& to, int width, const std::vector<int>& dofs, Span matrices) {
  for (size_t first = 0; first < dofs.size(); first += width) {
    for (int i = 0; i < to.width; ++i) {
      to.dofs.push_back(dofs[first + std::min(i, width - 1)]);
      for (int j = 0; j < to.width; ++j)
        to.matrices.push_back(std::max(i, j) < width ? matrices[Index(first + i) * width + j] : 0);
    }
  }
}

}  // namespace

ElementStructure::ElementStructure(const Elements& elements, Index parameters) {
  check_sizes(elements, parameters);
  const int full = elements.width;
  const Index count = Index(elements.dofs.size()) / full;
  SparseMatrix factors;
  factors.columns = boundary.number_nodes(elements.nodes, elements.ground);
  Gram gram{{}, {}, elements.known};
  ElementFactor factor;
  std::vector<int> slots;
  for (Index e = 0; e < count; ++e) {
    if (e % 1024 == 0) checkpoint();
    const int width = own_width(elements, e);
    slots.resize(width);
    for (int i = 0; i < width; ++i)
      slots[i] = boundary.slots[checked_node(elements.dofs[e * full + i], elements.nodes, "dofs")];
    const bool grounded = *std::min_element(slots.begin(), slots.end()) < 0;
    factor.factor(&elements.matrices[e * full * full], width, full, e);
    groups_.push_back(elements.group.empty() ? int(e) : elements.group[e]);
    definite_.push_back(factor.rank() == width);
    for (int k = 0; k < factor.rank(); ++k) {
      const double* row = factor.row(k);
      for (int i = 0; i < width; ++i) {
        if (grounded) boundary.add(factors.rows, slots[i], row[i]);
        // The first row keeps its zeros, so that all of an element's unknowns are joined.
        if (slots[i] >= 0 && (k == 0 || row[i] != 0))
          factors.indices.push_back(slots[i]), factors.values.push_back(row[i]);
      }
      ++factors.rows;
      factors.starts.push_back(Index(factors.indices.size()));
      gram.group.push_back(groups_.back());
    }
  }
  gram.rows = std::move(factors);
  set_gram(std::move(gram), parameters, *this);
  parameter_name = "coefficients", local = true;
  if (elements.points.empty()) return;
  cloud = centres_of(elements, groups_, parameters);
  if (auto found = find_nodes(elements, boundary.slots, definite_)) {
    nodes = std::move(found->nodes), nodes_of_ = std::move(found->of_element);
    dimension = found->dimension;
  }
}

std::shared_ptr<const Structure> make_structure(const Elements& elements, Index parameters) {
  return std::make_shared<ElementStructure>(elements, parameters);
}

}  // namespace opshift::detail

void opshift::add_block(Elements& elements, int width, const std::vector<int>& dofs,
                        Span matrices) {
  const auto check = [](int its_width, size_t its_dofs, size_t values) {
    detail::require(its_width > 0 && its_dofs % its_width == 0 && values == its_dofs * its_width,
                    "dofs has ", its_dofs, " values and matrices has ", values,
                    "; they must have width and width^2 for each element");
  };
  check(width, dofs.size(), size_t(matrices.size()));
  if (!elements.dofs.empty()) check(elements.width, elements.dofs.size(), elements.matrices.size());
  Elements joined;
  joined.width = std::max(width, elements.width);
  joined.matrices.reserve(elements.matrices.size() +
                          dofs.size() / width * joined.width * joined.width);
  detail::append_padded(joined, elements.width, elements.dofs, elements.matrices);
  detail::append_padded(joined, width, dofs, matrices);
  elements.width = joined.width;
  elements.dofs = std::move(joined.dofs), elements.matrices = std::move(joined.matrices);
}
