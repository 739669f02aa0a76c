#include "prior/incidence.hpp"

#include <cmath>

namespace opshift::detail {

Incidence::Incidence(const FormStructure& form, Span values) {
  SparseMatrix lists{0, int(values.size()), {0}, {}, {}};
  SparseMatrix outer = form.boundary.outer;
  outer.columns = form.boundary.terminals;
  const auto append = [&](const SparseMatrix& rows_at_node, const int* row_names) {
    for (int node = 0; node < rows_at_node.rows; ++node, ++lists.rows) {
      for (Index k = rows_at_node.starts[node]; k < rows_at_node.starts[node + 1]; ++k) {
        const int row = row_names ? row_names[rows_at_node.indices[k]] : rows_at_node.indices[k];
        const int parameter = form.map.first.empty() ? row : form.map.first[row];
        if (!std::isnan(values[parameter])) lists.indices.push_back(parameter);
      }
      lists.starts.push_back(Index(lists.indices.size()));
    }
  };
  append(form.squared_rows(), nullptr);
  append(transpose(outer), form.boundary.rows.data());
  of_parameter = transpose(lists);
  at_node = transpose(of_parameter);
  for (SparseMatrix* m : {&at_node, &of_parameter}) {
    m->values.resize(m->indices.size());
    for (int i = 0; i < m->rows; ++i)
      std::fill_n(m->values.begin() + m->starts[i], length(*m, i),
                  1.0 / std::max(1, length(*m, i)));
  }
}

}  // namespace opshift::detail
