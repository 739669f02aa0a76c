// Loads, stresses and the usual transfer, for a model of a Solid.
#pragma once

#include <vector>

#include "opshift/model.hpp"

namespace opshift {

// Sources that spread a force evenly over the faces that bearing cells have on a side. `total` has
// an entry for each axis.
std::vector<double> side_forces(const Model& solid, Side side, Span total);

// Von Mises's stress at each cell's centre, for one displacement. Inside quantities::of, pass on
// what the function gets.
std::vector<double> von_mises(const Model& solid, Span x, Span moduli);

namespace transfer {

// A curve that rises from (levels[0], values[0]), through (levels[1], values[1]) and beyond, as a
// power of the distance from levels[0]. Below that it is constant.
Transfer power_law(std::vector<double> levels, std::vector<double> values, double exponent,
                   double error = 0);

}  // namespace transfer
}  // namespace opshift
