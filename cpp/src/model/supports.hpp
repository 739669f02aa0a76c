// Whether what is held fixed keeps a body from moving as a whole.
#pragma once

#include "linalg/multigrid/level.hpp"

namespace opshift::detail {

class Supports {
 public:
  explicit Supports(int dimension) : dimension_(dimension) {}
  // The body cannot move along this axis at this place.
  void hold(const Point& place, int axis);
  int free_motions() const;  // the rigid motions that are left

 private:
  int dimension_;
  bool any_ = false;
  Point origin_ = {};
  std::array<double, 36> overlaps_ = {};  // of the rigid motions, over what is held
};

}  // namespace opshift::detail
