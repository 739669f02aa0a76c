// A smooth Gaussian field on a lattice: white noise on a lattice of its own, smoothed along one
// axis after another. Values a distance r apart have the correlation exp(-r^2 / (2 length^2)).
#pragma once

#include <optional>

#include "noise/scattered_field.hpp"

namespace opshift::detail {

class GaussianField {
 public:
  // `lengths` has one value, or one per axis, in the units of the lattice's spacing or of a
  // mesh's points. Throws InputError if the parameters have neither.
  GaussianField(const Placement& placement, const std::vector<double>& lengths);

  // Writes a value of unit variance for each parameter.
  void draw(Stream& stream, double* values) const;

  std::vector<double> lengths_in_cells;  // on a mesh, in distances between nearest centres

 private:
  // From white noise to values of unit variance at an axis's cells, or at its faces.
  struct Smoother {
    Smoother(int cells, bool faces, double length);
    // Smooths the first axis, and makes it the last.
    std::vector<double> apply(const std::vector<double>& field) const;

    int sources;
    std::vector<int> first;
    std::vector<double> taps;
  };
  std::vector<std::vector<Smoother>> families_;  // cells, or each axis's faces
  std::optional<ScatteredField> scattered_;      // in their place, on a mesh
};

}  // namespace opshift::detail
