#include "model/supports.hpp"

namespace opshift::detail {

std::array<double, 6> rigid_moves(int dimension, const Point& place, int axis,
                                  const Point& origin) {
  std::array<double, 6> moves = {};
  moves[axis] = 1;
  for (int a = 0, rotation = dimension; a < dimension; ++a) {
    for (int b = 0; b < a; ++b, ++rotation)
      moves[rotation] = (axis == a) * (place[b] - origin[b]) - (axis == b) * (place[a] - origin[a]);
  }
  return moves;
}

void Supports::hold(const Point& place, int axis) {
  if (!std::exchange(any_, true)) origin_ = place;
  const auto moves = rigid_moves(dimension_, place, axis, origin_);
  const int count = motions(dimension_);
  for (int k = 0; k < count * count; ++k) overlaps_[k] += moves[k / count] * moves[k % count];
}

int Supports::free_motions() const {
  std::array<double, 36> inverse = overlaps_;
  const int count = motions(dimension_);
  invert_regular_part(count, inverse.data());
  int found = 0;
  for (int k = 0; k < count; ++k) found += inverse[k * count + k] == 0;
  return found;
}

}  // namespace opshift::detail
