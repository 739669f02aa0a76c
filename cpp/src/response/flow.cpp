#include "response/flow.hpp"

#include <numeric>

#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

Flows::Flows(const Setting& setting) : setting_(setting), covered_(boundary_.terminals, false) {
  require(setting.structure.symmetric,
          "flows and resistances need a symmetric matrix; use a value or a linear quantity");
}

size_t Flows::add(const std::vector<Place>& where) {
  require(!where.empty(), "a flow needs a place to leave through");
  std::vector<char> chosen(boundary_.terminals, false);
  for (const Place& place : where) {
    // A quantity's own load may have closed a side that the user left open. Nothing leaves there.
    const Boundary::Range range = boundary_.at(place, "a flow", setting_.own_load);
    std::fill_n(chosen.begin() + range.first, range.count, true);
  }
  // Nothing enters where x is at its lowest, and nothing leaves where it is at its highest.
  const SparseMatrix& outer = boundary_.outer;
  bool lowest = true, highest = true, apart = true;
  for (const int terminal : outer.indices) {
    if (!chosen[terminal]) continue;
    const double held = drive_.fixed.empty() ? 0 : drive_.fixed[terminal] - drive_.level;
    lowest &= held == setting_.x_range.low;
    highest &= held == setting_.x_range.high;
    apart &= !covered_[terminal];
  }
  Flow flow{{}, 0, {lowest ? 0 : -kUnbounded, highest ? 0 : kUnbounded}, apart};
  for (int t = 0; apart && t < boundary_.terminals; ++t) covered_[t] |= chosen[t];
  for (int r = 0; r < outer.rows; ++r) {
    double contact = 0;
    for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k)
      contact += outer.values[k] * chosen[outer.indices[k]];
    if (contact != 0) flow.contacts.emplace_back(r, contact);
  }
  flows_.push_back(std::move(flow));
  return flows_.size() - 1;
}

std::vector<Range> Flows::ranges() const {
  std::vector<Range> found;
  for (const Flow& flow : flows_) found.push_back(flow.range);
  return found;
}

void Flows::prepare(const Solved& centre, const Options& options, bool sampled) {
  if (setting_.structure.conserves && !drive_.idle()) avoid_cancellation(centre);
  if (sampled) solve_adjoints(centre.system, options);
}

// The drop across a very strong edge is the difference of two nearly equal values, and is lost in
// rounding. Without decay there is another way: what leaves through such an edge is what the
// sources supply, less what leaves everywhere else.
void Flows::avoid_cancellation(const Solved& centre) {
  const SparseMatrix &inner = boundary_.inner, &outer = boundary_.outer;
  std::vector<double> sizes(outer.rows), all(outer.rows, 0.0);
  double supply = 0, supply_size = 0;
  for (const double source : setting_.forcing.sources)
    supply += source, supply_size += std::abs(source);
  for (int r = 0; r < outer.rows; ++r) {
    sizes[r] = std::abs(drive_.offsets[r]);
    for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k)
      sizes[r] += std::abs(centre.base[inner.indices[k]]);
    sizes[r] *= centre.system.boundary_weights()[r];
    for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k) all[r] += outer.values[k];
  }
  for (Flow& flow : flows_) {
    std::vector<double> others = all;
    double here = 0, elsewhere = supply_size;
    for (const auto& [r, contact] : flow.contacts)
      others[r] -= contact, here += sizes[r] * std::abs(contact);
    for (int r = 0; r < outer.rows; ++r) elsewhere += sizes[r] * std::abs(others[r]);
    if (!(here > 1e6 * elsewhere)) continue;
    flow.contacts = {}, flow.constant = supply;
    for (int r = 0; r < outer.rows; ++r) {
      if (others[r] != 0) flow.contacts.emplace_back(r, -others[r]);
    }
  }
}

void Flows::solve_adjoints(const System& centre, const Options& options) {
  const SparseMatrix& inner = boundary_.inner;
  require_memory("a solution for each flow", 8.0 * double(flows_.size()) * centre.size(),
                 options.solver.max_memory);
  adjoints_ = Stack(int(flows_.size()), centre.size());
  parallel_ranges(Index(flows_.size()), kLanes, options.threads, [&](Index first, Index last) {
    Block x(centre.size());
    x.clear();
    for (Index f = first; f < last; ++f) {
      for (const auto& [r, contact] : flows_[f].contacts) {
        const double pull = contact * centre.boundary_weights()[r];
        for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k)
          x.data()[Index(inner.indices[k]) * kLanes + f - first] -= inner.values[k] * pull;
      }
    }
    ConjugateGradients cg(centre.size());
    centre.solve(x, cg, x);
    adjoints_.set(int(first), int(last - first), x);
  });
}

// A loose solve leaves a residual, which acts as a source that has not yet flowed out. Adding its
// share makes the flow's error the product of two small errors.
void Flows::read(const Solved& solved, Lanes* numbers) const {
  const SparseMatrix& inner = boundary_.inner;
  std::vector<Lanes> sums(flows_.size());
  if (solved.change) sums = adjoints_.times(adjoints_.count(), solved.cg->right_hand_side());
  for (size_t f = 0; f < flows_.size(); ++f) {
    for (const auto& [r, contact] : flows_[f].contacts) {
      Lanes drop = drive_.idle() ? 0 : drive_.offsets[r];
      for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k)
        drop = drop + inner.values[k] * solved.x(inner.indices[k]);
      sums[f] = sums[f] - contact * solved.boundary_weight(r) * drop;
    }
    numbers[f] = boundary_.volume * (sums[f] + flows_[f].constant);
  }
}

// The adjoint holds the flow's places at one value, and the rest of the boundary at zero.
Adjoint Flows::adjoint(const Solved&, size_t number) const {
  Adjoint found;
  std::vector<double>& offsets = found.forcing.drive.offsets;
  offsets.assign(boundary_.rows.size(), 0.0);
  for (const auto& [r, contact] : flows_[number].contacts) offsets[r] = boundary_.volume * contact;
  return found;
}

// Flows that cover the whole boundary once must add up to the sources less the decay. Each takes a
// share of what is missing, in proportion to its variance.
void Flows::finish(const Solved&, const std::vector<Interval>& x, Outcome& outcome) const {
  const std::vector<int>& touched = boundary_.outer.indices;
  const std::vector<double>&sources = setting_.forcing.sources,
        &decay = setting_.structure.known.values;
  if (!setting_.structure.averages() || x.size() < decay.size() ||
      !std::all_of(touched.begin(), touched.end(), [&](int t) { return covered_[t]; }))
    return;
  double missing = std::accumulate(sources.begin(), sources.end(), 0.0), deviation = 0;
  for (size_t i = 0; i < decay.size(); ++i) missing -= decay[i] * x[i].value;
  missing *= boundary_.volume;
  for (size_t f = 0; f < flows_.size(); ++f) {
    if (!flows_[f].apart) continue;
    missing -= outcome.numbers[f].value;
    deviation = std::hypot(deviation, outcome.numbers[f].deviation);
  }
  for (size_t f = 0; deviation > 0 && f < flows_.size(); ++f) {
    if (!flows_[f].apart) continue;
    Interval& flow = outcome.numbers[f];
    const double move = missing * std::pow(flow.deviation / deviation, 2);
    for (double* number : {&flow.value, &flow.low, &flow.high})
      *number = std::clamp(*number + move, flows_[f].range.low, flows_[f].range.high);
  }
}

Query query_of(const quantities::Flow& flow, const Model&) {
  return {[flow](Setting& setting) { return setting.join<Flows>(flow.where); }};
}

}  // namespace opshift::detail
