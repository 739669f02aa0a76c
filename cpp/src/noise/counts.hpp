// Draws of counts. They use our own streams, so a seed gives the same on every platform.
#pragma once

#include "noise/placement.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

// Gamma, of mean 1.
double draw_factor(double variance, Stream& stream);
double draw_poisson(double mean, Stream& stream);
double draw_binomial(double trials, double chance, Stream& stream);

// A value of mean m has the variance setting (unit m + relative m^2), once m is multiplied by a
// gamma factor for each node that it lies at.
struct Dispersion {
  double unit;
  std::vector<double> settings = {1};  // one, or one per parameter
  double relative = 0;
  double shared = 0;  // the std of a node's factor
  SparseMatrix at_node = {};
};
NoisePtr dispersed_counts(Dispersion dispersion);

// Each state's counts, drawn again with the same total, in steps of this unit. Where steps come
// in bursts over several transitions, the likelihood of a single count has a finer one.
NoisePtr multinomial_rows(Transitions transitions, double unit = 1, double single_unit = 1);

}  // namespace opshift::detail
