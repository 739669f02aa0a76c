// Whether what is held fixed keeps a body from moving as a whole.
#pragma once

#include "linalg/multigrid/level.hpp"

namespace opshift::detail {

// How far each rigid motion moves this place along an axis: the shifts, and then a rotation about
// `origin` in each plane.
std::array<double, 6> rigid_moves(int dimension, const Point& place, int axis, const Point& origin);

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
