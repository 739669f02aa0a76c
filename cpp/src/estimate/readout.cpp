#include "estimate/readout.hpp"

#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

using namespace quantities;

Readout::Readout(const Model& model, const Forcing& forcing, std::vector<Quantity> quantities)
    : structure_(*model.state().structure),
      forcing_(forcing),
      quantities_(std::move(quantities)),
      x_range_(solution_range()),
      ranges_(size()),
      contacts_(size()),
      influences_(size()),
      supplies_(size(), 0.0) {
  const Boundary& boundary = structure_.boundary;
  const Drive& drive = forcing_.drive;
  const Range whole{x_range_.low + drive.level, x_range_.high + drive.level};
  std::optional<LooseParts> loose;
  std::vector<int> covered(boundary.terminals, false);
  for (size_t q = 0; q < size(); ++q) {
    require(structure_.symmetric || follows_x(q),
            "flows and resistances need a symmetric matrix; use a value or a linear quantity");
    if (const auto* flow = std::get_if<Flow>(&quantities_[q])) {
      require(!flow->where.empty(), "a flow needs a place to leave through");
      std::vector<char> chosen(boundary.terminals, false);
      for (const Place& place : flow->where) {
        const Boundary::Range range = boundary.at(place, "a flow");
        std::fill_n(chosen.begin() + range.first, range.count, true);
      }
      const SparseMatrix& outer = boundary.outer;
      bool lowest = true, highest = true, apart = true;
      for (const int terminal : outer.indices) {
        if (!chosen[terminal]) continue;
        const double held = drive.fixed.empty() ? 0 : drive.fixed[terminal] - drive.level;
        lowest &= held == x_range_.low, highest &= held == x_range_.high,
            apart &= !covered[terminal];
      }
      ranges_[q] = {lowest ? 0 : -kUnbounded, highest ? 0 : kUnbounded};
      if (apart) cover_.push_back(q);
      for (int t = 0; apart && t < boundary.terminals; ++t) covered[t] |= chosen[t];
      contacts_[q].assign(outer.rows, 0.0);
      for (int r = 0; r < outer.rows; ++r) {
        for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k)
          contacts_[q][r] += outer.values[k] * chosen[outer.indices[k]];
      }
    } else if (auto* pair = std::get_if<Resistance>(&quantities_[q])) {
      if (!loose)
        loose =
            structure_.floating ? structure_.loose_parts(possible_parameters(model)) : LooseParts();
      if (!joins(*pair, *loose)) unjoined_.emplace_back(q, *pair), pair->b = pair->a;
      ranges_[q].low = 0;
    } else if (const auto* value = std::get_if<Value>(&quantities_[q])) {
      slot(value->node);
      ranges_[q] = whole;
    } else if (const auto* linear = std::get_if<Linear>(&quantities_[q])) {
      require(int(linear->coefficients.size()) == structure_.size, "a linear quantity has ",
              linear->coefficients.size(), " coefficients; the model has ", structure_.size,
              " unknowns");
      ranges_[q] = {0, 0};
      for (const double c : linear->coefficients) {
        if (c == 0) continue;
        ranges_[q].low += c * (c > 0 ? whole.low : whole.high);
        ranges_[q].high += c * (c > 0 ? whole.high : whole.low);
      }
      const auto [least, most] =
          std::minmax_element(linear->coefficients.begin(), linear->coefficients.end());
      if (structure_.distribution) ranges_[q] = {*least, *most};
    } else {
      require(bool(std::get<Function>(quantities_[q])), "a quantity's function is not set");
    }
  }
  const auto& touched = boundary.outer.indices;
  if (!structure_.averages() ||
      !std::all_of(touched.begin(), touched.end(), [&](int t) { return covered[t]; }))
    cover_.clear();
}

// Between the boundary values, zero if there is decay, and what each source would give on its own.
Range Readout::solution_range() const {
  if (structure_.distribution) return {0, 1};
  if (!structure_.averages()) return {};
  const Drive& drive = forcing_.drive;
  Range range{0, 0};  // the level is within it
  for (size_t k = 0; !drive.fixed.empty() && k < structure_.boundary.outer.indices.size(); ++k) {
    const double held = drive.fixed[structure_.boundary.outer.indices[k]] - drive.level;
    range = {std::min(range.low, held), std::max(range.high, held)};
  }
  const std::vector<double>& decay = structure_.known.values;
  for (size_t i = 0; i < forcing_.sources.size(); ++i) {
    const double source = forcing_.sources[i];
    if (source == 0) continue;
    const double alone = decay.empty() || decay[i] == 0 ? source * kUnbounded : source / decay[i];
    range = {std::min(range.low, alone), std::max(range.high, alone)};
  }
  return range;
}

bool Readout::joins(const Resistance& pair, const LooseParts& loose) const {
  const int a = slot(pair.a), b = slot(pair.b);
  require(a == b || a >= 0 || b >= 0, "the resistance between node ", pair.a, " and node ", pair.b,
          ": both are grounded, and the ground is one conductor; hold one at 1 and take the flow, "
          "which is 1 / resistance");
  const auto part = [&](int at) { return at < 0 ? -1 : loose.part[at]; };
  return loose.count == 0 || part(a) == part(b);
}

void Readout::mark_unjoined(Solution& solution) const {
  if (unjoined_.empty()) return;
  constexpr size_t kMostNamed = 5;
  std::string named;
  for (size_t k = 0; k < unjoined_.size(); ++k) {
    const auto& [q, pair] = unjoined_[k];
    Interval& r = solution.quantities[q];
    r.value = r.plain = kUnbounded, r.low = r.high = r.low + kUnbounded;  // NaN stays
    if (k < kMostNamed) named += text(k ? "; " : "", "node ", pair.a, " and node ", pair.b);
  }
  if (unjoined_.size() > kMostNamed)
    named += text("; ", unjoined_.size() - kMostNamed, " more pairs");
  solution.report.warnings.push_back(
      {Warning::Kind::kUnjoined, "no path joins " + named + ", so the resistance is infinite"});
}

double Readout::of_solution(size_t q, const std::vector<double>& x) const {
  const Drive& drive = forcing_.drive;
  if (const auto* value = std::get_if<Value>(&quantities_[q])) {
    const int at = slot(value->node);
    return at >= 0 ? x[at] + drive.level : drive.fixed.empty() ? 0 : drive.fixed[~at];
  }
  std::vector<double> whole = x;
  for (double& entry : whole) entry += drive.level;
  const auto* linear = std::get_if<Linear>(&quantities_[q]);
  const double result =
      linear ? std::inner_product(whole.begin(), whole.end(), linear->coefficients.begin(), 0.0)
             : std::get<Function>(quantities_[q])(whole);
  require(std::isfinite(result), "quantity ", q, " came out as ", result, "; it must be finite");
  return result;
}

template <class Entry>
Lanes Readout::flow(size_t q, Weights weights, const Entry& entry) const {
  const Boundary& boundary = structure_.boundary;
  const std::vector<double>& offsets = forcing_.drive.offsets;
  Lanes sum;
  for (int r = 0; r < boundary.inner.rows; ++r) {
    if (contacts_[q][r] == 0) continue;
    Lanes drop = offsets.empty() ? 0 : offsets[r];
    for (Index k = boundary.inner.starts[r]; k < boundary.inner.starts[r + 1]; ++k)
      drop = drop + boundary.inner.values[k] * entry(boundary.inner.indices[k]);
    sum = sum - contacts_[q][r] * row_of(weights, boundary.rows[r]) * drop;
  }
  return boundary.volume * (sum + supplies_[q]);
}

// Across a strong edge to a value far from the level, the drop is lost in rounding. Without decay,
// what leaves there is what the sources supply less what leaves elsewhere, which may be exact.
void Readout::choose_sides(const System& centre, const std::vector<double>& x) {
  const Boundary& boundary = structure_.boundary;
  if (!structure_.conserves || forcing_.drive.idle()) return;
  const SparseMatrix &inner = boundary.inner, &outer = boundary.outer;
  for (size_t q = 0; q < size(); ++q) {
    if (!is_flow(q)) continue;
    std::vector<double> others = contacts_[q];  // negated
    double here = 0, elsewhere = 0, supply = 0;
    for (const double source : forcing_.sources) supply += source, elsewhere += std::abs(source);
    for (int r = 0; r < outer.rows; ++r) {
      double size = std::abs(forcing_.drive.offsets[r]);
      for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k)
        size += std::abs(x[inner.indices[k]]);
      size *= row_of(centre.product().weights(), boundary.rows[r])[0];
      for (Index k = outer.starts[r]; k < outer.starts[r + 1]; ++k) others[r] -= outer.values[k];
      here += size * std::abs(contacts_[q][r]), elsewhere += size * std::abs(others[r]);
    }
    if (here > 1e6 * elsewhere) contacts_[q] = std::move(others), supplies_[q] = supply;
  }
}

void Readout::add_current(size_t q, int lane, Block& b) const {
  const Resistance& pair = std::get<Resistance>(quantities_[q]);
  for (const auto& [node, current] : {std::pair(pair.a, 1.0), std::pair(pair.b, -1.0)}) {
    if (slot(node) >= 0) b.data()[Index(slot(node)) * kLanes + lane] += current;
  }
}

std::vector<double> Readout::exact(const System& system, std::vector<double> x, int threads) const {
  std::vector<double> values(size());
  std::vector<size_t> pairs;
  for (size_t q = 0; q < size(); ++q) {
    if (is_resistance(q)) {
      pairs.push_back(q);
    } else if (is_flow(q)) {
      values[q] = flow(q, system.product().weights(), [&](int i) { return Lanes(x[i]); })[0];
    } else {
      values[q] = of_solution(q, x);
    }
  }
  parallel_ranges(Index(pairs.size()), kLanes, threads, [&](Index first, Index last) {
    Block currents(system.size()), drops(system.size());
    ConjugateGradients cg(system.size());
    currents.clear();
    for (Index k = first; k < last; ++k) add_current(pairs[k], int(k - first), currents);
    system.solve(currents, cg, drops);
    const Lanes found = dot(currents, drops);
    for (Index k = first; k < last; ++k)
      values[pairs[k]] = found[k - first] / structure_.boundary.volume;
  });
  x.insert(x.end(), values.begin(), values.end());
  return x;
}

void Readout::prepare(const System& centre) {
  for (size_t q = 0; q < size(); ++q) {
    if (!is_flow(q)) continue;
    Forcing unit;
    unit.drive.offsets = contacts_[q];
    influences_[q] = unit.solve(centre);
  }
}

std::vector<Lanes> Readout::sampled(Samples& samples, int lanes_in_use, double tolerance,
                                    ConjugateGradients& cg, Block& x, Block& spare) const {
  std::vector<Lanes> values(size());
  const auto entry = [&](int i) { return row_of({x.data(), true}, i); };
  bool has_residual = false;
  for (size_t q = 0; q < size(); ++q) {
    if (is_resistance(q)) continue;
    for (int lane = 0; !is_flow(q) && lane < lanes_in_use; ++lane)
      values[q][lane] = of_solution(q, x.lane(lane));
    if (!is_flow(q)) continue;
    // With the residual's effect added, the flow's error is of second order in the solve's. Without
    // it, a strong edge at the boundary would magnify that error.
    if (!std::exchange(has_residual, true)) forcing_.residual(samples, x, cg.work(), spare);
    Lanes missing;
    for (Index i = 0; i < x.rows(); ++i)
      missing = missing + influences_[q][i] * row_of({spare.data(), true}, i);
    values[q] = flow(q, samples.product().weights(), entry) + structure_.boundary.volume * missing;
  }
  for (size_t q = 0; q < size(); ++q) {
    if (!is_resistance(q)) continue;
    spare.clear();
    for (int lane = 0; lane < kLanes; ++lane) add_current(q, lane, spare);
    samples.solve(spare, tolerance, cg, x);
    values[q] = (1 / structure_.boundary.volume) * dot(spare, x);
  }
  return values;
}

void Readout::balance(Span x, std::vector<Interval>& intervals) const {
  const std::vector<double>& decay = structure_.known.values;
  double missing = std::accumulate(forcing_.sources.begin(), forcing_.sources.end(), 0.0),
         widest = 0;
  missing -= std::inner_product(decay.begin(), decay.end(), x.begin(), 0.0);
  missing *= structure_.boundary.volume;
  for (const size_t q : cover_)
    missing -= intervals[q].value, widest = std::hypot(widest, intervals[q].deviation);
  for (size_t k = 0; widest > 0 && k < cover_.size(); ++k) {
    Interval& flow = intervals[cover_[k]];
    const Range range = ranges_[cover_[k]];
    const double move = missing * std::pow(flow.deviation / widest, 2);
    for (double* number : {&flow.value, &flow.low, &flow.high})
      *number = std::clamp(*number + move, range.low, range.high);
  }
}

}  // namespace opshift::detail
