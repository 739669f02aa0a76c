// The likelihood of independent factors, integrated once against a ladder of normal priors.
//
// With y = log(observed) - E[log factor] and a normal prior of log(truth) around m, all that the
// posterior needs is a function of y - m. Eight widths make one row of a table.
#pragma once

#include <cstdint>

#include "linalg/block.hpp"
#include "linalg/prior_kernels.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

// In deviations of the typical noise's logarithm.
inline constexpr double kRungs[kLanes] = {0.05, 0.12, 0.22, 0.36, 0.6, 1, 2, 4};

// The density of y; and that times the posterior means of r = truth / observed, of log r and of its
// square.
template <class Value>
struct alignas(32) Evidence {
  Value density = 0, mean = 0, log = 0, square = 0;

  void add(double weight, const Evidence& other) {
    density = density + weight * other.density;
    mean = mean + weight * other.mean;
    log = log + weight * other.log;
    square = square + weight * other.square;
  }
};

// Rows of evidence at equal steps, read by linear interpolation. It is zero beyond them.
template <class Value>
struct Table {
  double start = 0, per_unit = 0;
  std::vector<Evidence<Value>> rows;

  // Calls use(share, row) for the rows on either side.
  template <class Use>
  void read(double at, const Use& use) const {
    const double place = (at - start) * per_unit;
    if (!(place >= 0 && place < double(rows.size()) - 1)) return;
    const int row = int(place);
    use(1 - (place - row), rows[row]);
    use(place - row, rows[row + 1]);
  }
};

inline EvidenceRows rows_of(const Table<double>& table) {
  return {table.start, table.per_unit, double(table.rows.size()) - 1,
          reinterpret_cast<const double*>(table.rows.data())};
}

struct EvidenceTable : Table<Lanes> {
  // The lanes, summed with these weights.
  Table<double> mixed(const Lanes& weights) const {
    Table<double> sum{start, per_unit, {}};
    for (const Evidence<Lanes>& row : rows) {
      sum.rows.push_back({total(weights * row.density), total(weights * row.mean),
                          total(weights * row.log), total(weights * row.square)});
    }
    return sum;
  }
  Evidence<double> lane(double at, int lane) const {
    Evidence<double> sum;
    read(at, [&](double share, const Evidence<Lanes>& row) {
      sum.add(share, {row.density[lane], row.mean[lane], row.log[lane], row.square[lane]});
    });
    return sum;
  }
};

struct FactorLaw {
  double log_mean = 0, log_variance = 0, mean = 0;  // of the factor
  // Under a prior that knows nothing, with density 1. Its mean is what "es" uses on a tree.
  Evidence<double> ignorant;
  EvidenceTable ladder;            // by y - m, with a lane per rung
  double lowest = 0, highest = 0;  // of log factor - log_mean
};

double log_variance(FactorTable table);

// Settings that differ little share a law.
struct FactorLaws {
  FactorLaws(const Likelihood& likelihood, int threads);

  // Negative if the parameter has no noise.
  int index_of(Index parameter) const { return indices[indices.size() > 1 ? parameter : 0]; }

  std::vector<FactorLaw> laws;
  std::vector<std::int8_t> indices;
  double deviation = 0;  // of the typical law's logarithm
};

}  // namespace opshift::detail
