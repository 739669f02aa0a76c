#include "model/boundary.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift::detail {

double Drive::largest() const {
  double most = 0;
  for (const double value : offsets) most = std::max(most, std::abs(value));
  return most;
}

void Drive::divide(double divisor) {
  level /= divisor;
  for (auto* values : {&fixed, &offsets}) {
    for (double& value : *values) value /= divisor;
  }
}

int Boundary::number_nodes(int nodes, const std::vector<int>& ground,
                           const std::vector<char>& active) {
  slots.assign(nodes, 0);
  for (const int node : ground) slots[checked_node(node, nodes, "ground")] = -1;
  int unknowns = 0;
  for (int node = 0; node < nodes; ++node) {
    int& slot = slots[node];
    slot = slot < 0 ? ~terminals++ : active.empty() || active[node] ? unknowns++ : kNowhere;
  }
  require(unknowns > 0, mention::Argument{ground.empty() ? "active" : "ground"},
          ground.empty() ? " leaves no cell" : " holds every node, which leaves no unknown");
  return unknowns;
}

int Boundary::slot_of(int node, int unknowns) const {
  if (node < 0 && node > kNowhere && regions.count(-node)) return regions.at(-node);
  if (slots.empty() || !sides.empty()) return checked_node(node, unknowns, "a quantity");
  return slots[checked_node(node, int(slots.size()), "a quantity")];
}

void Boundary::begin_row(int row) {
  rows.push_back(row);
  for (SparseMatrix* part : {&inner, &outer}) {
    ++part->rows;
    part->starts.push_back(Index(part->indices.size()));
  }
}

void Boundary::add(int row, int slot, double value) {
  if (rows.empty() || rows.back() != row) begin_row(row);
  SparseMatrix& part = slot < 0 ? outer : inner;
  part.indices.push_back(slot < 0 ? ~slot : slot);
  part.values.push_back(value);
  ++part.starts.back();
}

Boundary::Range Boundary::at(const Place& place, const char* name, bool may_be_closed) const {
  if (const Side* side = std::get_if<Side>(&place)) {
    require(side->axis >= 0 && side->axis < int(sides.size()), name, " names a side of axis ",
            side->axis, "; the model has ", sides.size(), " axes");
    const Range range = sides[side->axis][side->high];
    require(may_be_closed || !range.closed, name, " names the ", side->high ? "high" : "low",
            " side of axis ", side->axis, ", which is a no-flow side");
    return range;
  }
  const int node = std::get<int>(place);
  if (const auto region = regions.find(node); region != regions.end() && region->second < 0)
    return {~region->second, 1, false};
  require(sides.empty() && node >= 0 && node < int(slots.size()) && slots[node] < 0, name,
          " names node ", node, ", which is not grounded");
  return {~slots[node], 1, false};
}

Drive Boundary::prepare(const std::vector<Fixed>& values, bool levelled) const {
  std::vector<double> fixed(terminals, 0.0);
  for (const auto& [where, given] : values) {
    const Range range = at(where, "boundary");
    require(given.size() == 1 || int(given.size()) == range.count, "boundary has ", given.size(),
            " values for a place with ", range.count, "; give one, or one for each");
    for (int k = 0; k < range.count; ++k) {
      const double value = fixed[range.first + k] = given[k % given.size()];
      require(std::isfinite(value), "boundary holds ", value, "; it must be finite");
    }
  }
  Drive drive;
  if (levelled && outer.rows > 0) {  // the value in their range that is nearest to zero
    const auto [low, high] = std::minmax_element(outer.indices.begin(), outer.indices.end(),
                                                 [&](int a, int b) { return fixed[a] < fixed[b]; });
    drive.level = std::clamp(0.0, fixed[*low], fixed[*high]);
  }
  drive.offsets.assign(outer.rows, 0.0);
  for (int r = 0; r < outer.rows; ++r) {
    for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k)
      drive.offsets[r] += outer.values[k] * (fixed[outer.indices[k]] - drive.level);
  }
  if (drive.largest() == 0) drive.offsets.clear();
  drive.fixed = std::move(fixed);
  return drive;
}

void Boundary::add_load(const Drive& drive, Weights weights, Block& f) const {
  double* out = f.data();
  for (size_t r = 0; r < drive.offsets.size(); ++r) {
    const Lanes flow = drive.offsets[r] * row_of(weights, rows[r]);
    for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k) {
      for (int lane = 0; lane < kLanes; ++lane)
        out[Index(inner.indices[k]) * kLanes + lane] -= inner.values[k] * flow[lane];
    }
  }
}

void Boundary::add_load(const Drive& drive, Span weights, std::vector<double>& f) const {
  for (size_t r = 0; r < drive.offsets.size(); ++r) {
    const double flow = drive.offsets[r] * weights[Index(r)];
    for (Index k = inner.starts[r]; flow != 0 && k < inner.starts[r + 1]; ++k)
      f[inner.indices[k]] -= inner.values[k] * flow;
  }
}

}  // namespace opshift::detail
