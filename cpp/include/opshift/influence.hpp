// Which measurements a quantity's uncertainty comes from, and so what to measure again.
#pragma once

#include <vector>

#include "opshift/estimate.hpp"

namespace opshift {

struct Influence {
  // Each parameter's share of the quantity's variance: its derivative squared, times the variance
  // that is left in its coefficient. They add up to 1. Correlations between errors are left out.
  std::vector<double> shares;
  // Of the quantity by each coefficient, at the denoised ones and after any transfer. For a
  // coefficient of zero it is the derivative as that one alone rises.
  std::vector<double> derivatives;
  std::vector<Warning> warnings;
};

// It takes one factorisation and two solves. `load` has at most one right-hand side, and a quantity
// with a load of its own ignores it. Throws InputError for a quantity that is the user's function,
// for a custom model or a reversible chain, and if the noise does not move the quantity.
Influence influence(const Model& model, const Quantity& quantity, const Load& load = {},
                    const Options& options = {});

}  // namespace opshift
