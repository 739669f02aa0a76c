// The part of a lattice that holds the data. Fits and priors work within it, so that masked cells
// around a field change nothing.
#pragma once

#include <cmath>

#include "noise/placement.hpp"

namespace opshift::detail {

// The smallest box of cells around all values that are not NaN. A lattice of faces has no masks,
// and is kept whole.
class Window {
 public:
  Window(const Lattice& whole, Span values) : lattice(whole), whole_(whole.extents) {
    if (whole.faces) return;
    const size_t axes = whole_.size();
    std::vector<int> low = whole_, high(axes, -1), at(axes, 0);
    for (const double value : values) {
      for (size_t a = 0; a < axes && !std::isnan(value); ++a)
        low[a] = std::min(low[a], at[a]), high[a] = std::max(high[a], at[a]);
      for (size_t a = axes; a-- > 0 && ++at[a] == whole_[a];) at[a] = 0;
    }
    if (high[0] < 0) return;
    for (size_t a = 0; a < axes; ++a)
      lattice.extents[a] = high[a] - low[a] + 1, corner_ = corner_ * whole_[a] + low[a];
    cropped_ = lattice.extents != whole_;
  }

  // The index in the whole lattice of the window's parameter `own`.
  Index parameter(Index own) const {
    if (!cropped_) return own;
    Index found = corner_, stride = 1;
    for (size_t a = whole_.size(); a-- > 0; stride *= whole_[a])
      found += own % lattice.extents[a] * stride, own /= lattice.extents[a];
    return found;
  }

  Lattice lattice;  // of the box alone

 private:
  std::vector<int> whole_;
  Index corner_ = 0;
  bool cropped_ = false;
};

}  // namespace opshift::detail
