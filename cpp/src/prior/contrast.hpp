// Gives a filtered image back the contrast that the filter took. Its cells keep their order from
// dark to bright, and take the histogram that the scan would have had without noise.
#pragma once

#include <array>

#include "opshift/matrix.hpp"

namespace opshift::detail {

class Contrast {
 public:
  static constexpr int kBins = 128;
  using Histogram = std::array<double, kBins>;

  // The bins cover the range of these values, but for a few that lie far from the rest.
  // `level_error` is the relative error of the noise's standard deviation.
  explicit Contrast(Span observed, double level_error = 0);
  int bin(double value) const;
  double centre(int bin) const { return lowest_ + bin_width_ * (bin + 0.5); }
  // A stray value, such as a hot pixel, is pulled in to a whole range's distance from the range.
  double tamed(double value) const;

  // Shows it an error that the noise adds to this value. It needs many before `restore`. Their mean
  // is taken for zero unless the noise is `biased`, as by clipping.
  void learn(double value, double error, bool biased);

  // Changes the filtered image's values in place. Noise hides whether the darkest and the brightest
  // material are uniform or have some texture. A `purity` of 1 makes them uniform, and 0 leaves
  // them.
  void restore(const Histogram& observed, const Histogram& filtered, double purity, Index count,
               int threads, double* values) const;

 private:
  std::array<double, 2> noise(int bin) const;  // its mean and standard deviation there, in bins

  double level_error_, lowest_, bin_width_;
  // For each bin: the sum of its errors, the sum of their squares, and their number.
  Histogram sums_ = {}, squares_ = {}, errors_ = {};
};

}  // namespace opshift::detail
