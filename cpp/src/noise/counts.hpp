// Draws of counts. They use our own streams, so a seed gives the same on every platform.
#pragma once

#include "noise/placement.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

double draw_poisson(double mean, Stream& stream);
double draw_binomial(double trials, double chance, Stream& stream);

// Each state's counts, drawn again with the same total.
NoisePtr multinomial_rows(Transitions transitions);

}  // namespace opshift::detail
