// A table of repeated measurements, checked.
#pragma once

#include <cmath>

#include "opshift/noise.hpp"

namespace opshift::detail {

struct Repeats {
  // A row for each repeat, with NaN for a gap.
  explicit Repeats(const DenseMatrix& measurements);

  Index size() const { return table.columns; }
  // Calls visit(repeat, value) for a parameter's measurements.
  template <class Visit>
  void for_each(Index parameter, const Visit& visit) const {
    for (int repeat = 0; repeat < table.rows; ++repeat) {
      const double value = table.values[repeat * size() + parameter];
      if (!std::isnan(value)) visit(repeat, value);
    }
  }

  // The sum of a parameter's squared differences from its mean.
  double squares(Index parameter) const {
    double sum = 0;
    for_each(parameter, [&](int, double value) { sum += std::pow(value - mean[parameter], 2); });
    return sum;
  }

  // Whether some parameter was measured twice, and none ever changed.
  bool identical() const;

  // Each repeat's sum over that of the means, for these parameters.
  std::vector<double> totals(const std::vector<Index>& parameters) const;
  // Whether they are whole numbers whose totals differ so much that they must be counts.
  bool unlike_totals(const std::vector<Index>& parameters) const;

  // Throws InputError if one of several different repeats is given twice, or is another's negative.
  void require_independent() const;

  DenseMatrix table;
  std::vector<double> counts, mean;  // the mean of none is NaN
  double most = 0;                   // of the counts
  bool negative = false;             // some value is
  bool whole = false;                // all are whole numbers
  bool zeros = false;                // of counts: beside positive values, all multiples of one step
  bool stepped = false;  // and that step is the least positive value, as for small counts
};

}  // namespace opshift::detail
