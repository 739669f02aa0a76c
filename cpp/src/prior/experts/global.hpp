// The global expert: the distribution of all true values, whatever its shape. It serves equal
// weights, a few materials, and independent values.
//
// It is the nonparametric maximum-likelihood prior (Kiefer and Wolfowitz, 1956) among mixtures of
// normals of one width on a grid, fitted by EM with one fold left out in each lane.
#pragma once

#include "prior/experts/factor_laws.hpp"

namespace opshift::detail {

class GlobalExpert {
 public:
  struct Observed {
    double value;
    int law, fold;
  };

  GlobalExpert() = default;
  // The width is that of this rung, or of a higher one if the values span too many of it.
  GlobalExpert(const FactorLaws& laws, const std::vector<Observed>& observations, int rung);

  Evidence<double> evidence(int law, double value, int fold) const {
    Evidence<double> sum;
    if (tables_.empty()) return sum;
    tables_[law][fold].read(
        value, [&](double share, const Evidence<double>& row) { sum.add(share, row); });
    return sum;
  }

  EvidenceRows rows(int law, int fold) const {
    return tables_.empty() ? EvidenceRows{} : rows_of(tables_[law][fold]);
  }

  // The prior: normals of deviation `width` at start, start + width, ..., with a lane per fold.
  double start = 0, width = 0;
  Block weights{0};

 private:
  std::vector<std::array<Table<double>, kLanes>> tables_;  // by law and fold
};

}  // namespace opshift::detail
