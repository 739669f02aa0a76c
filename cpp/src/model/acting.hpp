// Which sources take effect.
#pragma once

#include "model/structure.hpp"

namespace opshift::detail {

// A solid's held entries are among its unknowns. A force on one goes straight into its support.
inline bool takes_sources(const Structure& structure, Index unknown) {
  const std::vector<int>& slots = structure.boundary.slots;
  return !structure.dimension || Index(slots.size()) != structure.size || slots[unknown] >= 0;
}

// Right-hand sides that follow one another, without the entries that have no effect.
inline std::vector<double> acting(const Structure& structure, std::vector<double> sources) {
  for (Index k = 0; k < Index(sources.size()); ++k) {
    if (!takes_sources(structure, k % structure.size)) sources[k] = 0;
  }
  return sources;
}

}  // namespace opshift::detail
