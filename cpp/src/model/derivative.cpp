// The derivatives of the one matrix form. By the weight of a row of B, the derivative is minus the
// product of what that row measures of the solution and of the adjoint.
#include "model/derivative.hpp"

#include "model/form.hpp"

namespace opshift::detail {
namespace {

std::vector<Drop> row_drops(const FormStructure& form, Driven solution) {
  if (form.edges()) return edge_drops(*form.edges(), form.rows->count, form.boundary, solution);
  std::vector<Drop> drops(form.rows->count);
  const SparseMatrix columns = form.rows->transposed();
  for (int i = 0; i < columns.rows; ++i) {
    for (Index k = columns.starts[i]; k < columns.starts[i + 1]; ++k)
      drops[columns.indices[k]].add(columns.values[k] * solution.x[i]);
  }
  for (size_t r = 0; r < solution.drive.offsets.size(); ++r)
    drops[form.boundary.rows[r]].add(solution.drive.offsets[r]);
  return drops;
}

// Calls visit(parameter, the derivative of the row's weight by it) for the row's parameters.
template <class Visit>
void for_each_slope(const WeightMap& map, Index row, Span parameters, const Visit& visit) {
  const double scale = map.scale.empty() ? 1 : map.scale[row];
  const Index i = map.first.empty() ? row : map.first[row];
  if (map.second.empty() || map.second[row] == i) return visit(i, scale);
  const Index j = map.second[row];
  const double near = map.share.empty() ? 0.5 : map.share[row],
               sum = (1 - near) * parameters[i] + near * parameters[j];
  if (sum == 0) return;  // neither cell can open the face alone
  visit(i, scale * near * std::pow(parameters[j] / sum, 2));
  visit(j, scale * (1 - near) * std::pow(parameters[i] / sum, 2));
}

// The edges that one coefficient of zero would open between two parts, of which one is loose. That
// part's level would adjust until no net current crossed them. So only the drops' differences from
// their mean count, and a dead end counts for nothing.
class Bridge {
 public:
  void add(double slope, double drop, double adjoint_drop) {
    const double share = slope / (slopes_ += slope), gap = drop - mean_;
    mean_ += share * gap, adjoint_mean_ += share * (adjoint_drop - adjoint_mean_);
    product += slope * gap * (adjoint_drop - adjoint_mean_);
  }
  double product = 0;

 private:
  double slopes_ = 0, mean_ = 0, adjoint_mean_ = 0;
};

}  // namespace

std::vector<Drop> edge_drops(const Pattern& edges, Index count, const Boundary& boundary,
                             Driven solution) {
  std::vector<Drop> drops(count);
  for (Index e = 0; e < count; ++e) {
    if (const int i = edges.ends[2 * e]; i >= 0) drops[e].add(solution.x[i]);
    if (const int j = edges.ends[2 * e + 1]; j >= 0) drops[e].add(-solution.x[j]);
  }
  // The boundary may have an edge the other way round.
  const SparseMatrix& inner = boundary.inner;
  for (size_t r = 0; r < solution.drive.offsets.size(); ++r) {
    const double sign = inner.starts[r] < inner.starts[r + 1] ? inner.values[inner.starts[r]] : 1;
    drops[boundary.rows[r]].add(sign * solution.drive.offsets[r]);
  }
  return drops;
}

std::vector<double> FormStructure::derivatives(Span parameters, const LooseParts& loose,
                                               Driven solution, Driven adjoint) const {
  list_rows();
  const std::vector<Drop> drops = row_drops(*this, solution), duals = row_drops(*this, adjoint);
  const auto part = [&](Index end) {
    return loose.count == 0 || edges()->ends[end] < 0 ? -1 : loose.part[edges()->ends[end]];
  };
  std::vector<double> found(parameter_count, 0.0);
  std::map<std::tuple<Index, int, int>, Bridge> bridges;  // by parameter and parts
  bool real = false;
  for (Index r = 0; r < rows->count; ++r) {
    const int a = part(2 * r), b = part(2 * r + 1);
    const double sign = a < b ? 1 : -1, drop = sign * drops[r].value, dual = sign * duals[r].value;
    real |= a == b && drops[r].real() && duals[r].real();
    for_each_slope(map, r, parameters, [&](Index i, double slope) {
      if (a == b) found[i] -= slope * drop * dual;
      if (a != b && slope > 0) bridges[{i, std::min(a, b), std::max(a, b)}].add(slope, drop, dual);
    });
  }
  if (!real) found.assign(parameter_count, 0.0);
  for (const auto& [key, bridge] : bridges) found[std::get<0>(key)] -= bridge.product;
  return found;
}

}  // namespace opshift::detail
