// A smooth Gaussian field at a mesh's centres: white noise on a lattice, smoothed at each centre.
// The lattice is never stored, so a short length on a large mesh costs no memory.
#pragma once

#include "noise/mesh.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

class ScatteredField {
 public:
  // `lengths` has one value for each axis.
  ScatteredField(const Cloud& cloud, const std::vector<double>& lengths);
  // Writes a value of unit variance for each parameter.
  void draw(Stream& stream, double* values) const;

 private:
  static constexpr int kReach = 2, kTaps = 2 * kReach + 1;
  using Site = std::array<std::int64_t, 3>;
  struct Centre {
    Site site;  // the lattice's nearest
    int parameter;
    std::array<std::array<float, kTaps>, 3> taps;
  };

  std::array<int, 3> taps_;      // how many there are along each axis
  std::vector<Centre> centres_;  // by site
};

}  // namespace opshift::detail
