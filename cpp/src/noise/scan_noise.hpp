// The learned law of a scan: normal errors that add, with any spectrum along each axis.
#pragma once

#include "noise/image.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

struct Scan {
  noise::Fit fit;  // of one repeat
  Correlations correlations = {};
  Image levels = {};       // each cell's variance over the fit's; empty if all are 1
  bool magnitude = false;  // a value is the length of a complex number with such errors (Rice)

  double variance(double value) const {
    const double positive = std::max(value, 0.0);
    return fit.constant * fit.constant + (fit.unit + fit.std * fit.std * positive) * positive;
  }
};

// The law of the mean of `counts` repeats of each cell.
NoisePtr scan_noise(const Frame& frame, Scan scan, const std::vector<double>& counts);

}  // namespace opshift::detail
