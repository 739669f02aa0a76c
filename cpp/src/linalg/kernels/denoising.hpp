// The hot loops of applying a prior.
#pragma once

#include "linalg/kernels/learning.hpp"
#include "linalg/prior_kernels.hpp"

namespace opshift::detail {
namespace {

// `at(array)` gives the array's entry at each lane's place.
template <class At>
int read_places(const Stencil& s, const At& at, NeighbourSummary& out, double* features) {
  alignas(64) double near[kMostNeighbours * 8];
  const int count = s.count;
  for (int k = 0; k < count; ++k) store(row(near, k), at(s.values + s.offsets[k]));
  summarise(count, s.nearness, near, out);

  const Vec level = load(out.level), zero = splat(0), lowest = splat(-1e300), value = at(s.values);
  const Vec own = if_above(value, lowest, value, zero);
  const Vec present = if_above(value, lowest, splat(1), zero);
  int written = 0;
  const auto add_mean = [&](const Vec& sum, const Vec& weight) {
    store(row(features, written++), (sum - weight * level) / (weight + splat(1e-3)));
  };
  for (int w = 0; w < s.widths; ++w) {
    const double *sums = s.sums[w], *totals = s.totals[w];
    add_mean(at(sums) - own, at(totals) - present);
    if (!s.others) continue;
    Vec sum = zero, weight = zero;
    for (int k = 0; k < s.adjacent_count; ++k)
      sum = sum + at(sums + s.adjacent[k]), weight = weight + at(totals + s.adjacent[k]);
    add_mean(sum, weight);
  }
  for (int k = 0; k < count; k += 2)
    store(row(features, written++), 0.5 * (load(row(near, k)) + load(row(near, k + 1))) - level);
  return written;
}

int read_stencil(const Stencil& s, const int64_t* places, NeighbourSummary& out, double* features) {
  // Most often the places are one run, or the end of one line and the start of the next.
  const int64_t first = places[0], second = places[7] - 7;
  alignas(64) double in_first[8];
  bool two_runs = second >= first;
  for (int lane = 0; lane < 8; ++lane) {
    in_first[lane] = places[lane] == first + lane;
    two_runs &= (places[lane] == first + lane) | (places[lane] == second + lane);
  }
  const auto in_one = [first](const double* array) {
    OPSHIFT_PREFETCH(array + first + 24);  // there are more streams than the CPU follows
    return load(array + first);
  };
  const auto in_two = [first, second, choice = load(in_first)](const double* array) {
    return if_above(choice, splat(0), load(array + first), load(array + second));
  };
  const auto apart = [places](const double* array) {
    return each_lane([&](int lane) { return array[places[lane]]; });
  };
  if (!two_runs) return read_places(s, apart, out, features);
  return first == second ? read_places(s, in_one, out, features)
                         : read_places(s, in_two, out, features);
}

void predict(const double* const* c, const double* level, int count, const double* features,
             double* out) {
  const auto coefficient = [c](int k) { return each_lane([&](int lane) { return c[lane][k]; }); };
  Vec sum = coefficient(0) + coefficient(1) * load(level);
  for (int k = 0; k < count; ++k) sum = sum + coefficient(2 + k) * load(row(features, k));
  store(out, sum);
}

// `low` in the first four lanes, and `high` in the rest.
OPSHIFT_INLINE Vec halves(double low, double high) {
  if constexpr (kParts == 1) return each_lane([&](int lane) { return lane < 4 ? low : high; });
  Vec v;
  for (int p = 0; p < kParts; ++p) v.part[p] = splat(2 * p < kParts ? low : high).part[p];
  return v;
}

// Two neighbouring rows of evidence, which make one Vec, and the weight of each.
struct Term {
  const double* rows;
  double weights[2];
};

OPSHIFT_INLINE Term look_up(const EvidenceRows& table, double at, double weight) {
  static constexpr double kNothing[8] = {};
  const double place = (at - table.start) * table.per_unit;
  if (!(place >= 0 && place < table.last)) return {kNothing, {0, 0}};
  const int64_t below = int64_t(place);
  const double *rows = table.rows + 4 * below, upper = weight * (place - double(below));
  OPSHIFT_PREFETCH(rows);
  OPSHIFT_PREFETCH(rows + 4);
  return {rows, {weight - upper, upper}};
}

// The tables do not fit in the nearest cache, so all rows are found before any is read.
void infer(const LanePriors& priors, const double* values, double* ratio, double* dispersion) {
  Term terms[8][5];
  for (int lane = 0; lane < 8; ++lane) {
    const SharedExperts* shared = priors.shared[lane];
    if (!shared) continue;
    const double value = values[lane], odds = priors.high_odds[lane];
    for (int g = 0; g < 2; ++g)
      terms[lane][g] = look_up(*priors.globals[lane][g], value, shared->global_shares[g]);
    terms[lane][2] = look_up(shared->regression, value - priors.centre[lane], 1);
    terms[lane][3] = look_up(shared->sides, value - priors.high[lane], odds);
    terms[lane][4] = look_up(shared->sides, value - priors.low[lane], 1 - odds);
  }
  alignas(64) double sums[8][8];
  for (int lane = 0; lane < 8; ++lane) {
    if (!priors.shared[lane]) {
      store(sums[lane], each_lane([](int m) { return m < 2 ? 1.0 : 0.0; }));
      continue;
    }
    Vec sum = load(priors.shared[lane]->outlier);
    for (const Term& term : terms[lane])
      sum = sum + halves(term.weights[0], term.weights[1]) * load(term.rows);
    store(sums[lane], sum);
  }
  const auto moment = [&](int m) {
    return each_lane([&](int lane) { return sums[lane][m]; }) +
           each_lane([&](int lane) { return sums[lane][4 + m]; });
  };
  const Vec density = moment(0), log = moment(2) / density, zero = splat(0);
  const Vec variance = moment(3) / density - log * log;
  store(ratio, moment(1) / density);
  store(dispersion, if_above(variance, zero, variance, zero));
}

}  // namespace
}  // namespace opshift::detail
