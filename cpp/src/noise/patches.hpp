// Small patches of one field, each split into bands from its coarsest to its finest detail.
// Independent noise has the same variance in every band, while the field's own variation falls.
#pragma once

#include "noise/mesh.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

// Patches are chosen by kCoarse, so that the other bands stay unbiased.
enum Band { kCoarse, kTilt, kFine, kFinest, kBands };

struct Patch {
  double mean, square;                     // the mean square is over the squared mean
  double cubes = 0;                        // the sum, over its values less their mean and kCoarse
  std::array<double, kBands> energy = {};  // of a coefficient
};

class PatchReader {
 public:
  virtual ~PatchReader() = default;
  // At most about this many, evenly spread: of the logarithms, or of the values over their mean.
  virtual std::vector<Patch> read(Span values, Index most, bool logs) = 0;

  std::array<double, kBands> counts = {};  // of coefficients
  double cube_gain = 0;                    // from a third cumulant to a patch's `cubes`
  double independent = 1;                  // what one of the overlapping patches counts for
};

// A patch is a centre with its nearest, and the bands are polynomials of rising degree.
std::unique_ptr<PatchReader> mesh_patches(const Cloud& cloud, Span values);

// As `fit_field` for a lattice.
noise::Fit fit_field(PatchReader& reader, Span values);

}  // namespace opshift::detail
