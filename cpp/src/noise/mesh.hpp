// Parameters that belong to the elements of a mesh. Their places are a Network, and where the mesh
// has points they also lie in space.
#pragma once

#include <cmath>

#include "linalg/multigrid/level.hpp"
#include "noise/placement.hpp"

namespace opshift::detail {

// Positions in no regular order.
struct Cloud {
  int axes = 0;
  std::vector<Point> centres;  // of each parameter; NaN for one that no element has

  bool located(Index i) const { return !std::isnan(centres[i][0]); }
  double square(Index i, Index j) const {  // of the distance
    const Point &a = centres[i], &b = centres[j];
    return std::pow(a[0] - b[0], 2) + std::pow(a[1] - b[1], 2) + std::pow(a[2] - b[2], 2);
  }
  // The located parameters whose value is not NaN; without values, all located ones.
  std::vector<int> members(Span values = {}) const;
  double extent() const;  // the longest side of the box around the centres
};

// The Placement of a mesh is this too.
class Mesh {
 public:
  Cloud cloud;  // empty without points
};

// Null unless the parameters are those of a mesh with points.
inline const Cloud* cloud_of(const Placement& placement) {
  const auto* mesh = dynamic_cast<const Mesh*>(&placement);
  return mesh && mesh->cloud.axes > 0 ? &mesh->cloud : nullptr;
}

// Finds the nearest of some centres, in a k-d tree.
class Nearest {
 public:
  struct Found {
    double square;  // of the distance
    int index;
  };

  // The cloud must outlive this.
  Nearest(const Cloud& cloud, std::vector<int> members);
  // The `count` members that lie nearest to this parameter, nearest first, and without itself.
  // There are fewer if there are no more.
  void find(int parameter, int count, std::vector<Found>& found) const;

 private:
  void divide(int first, int last);
  void search(int first, int last, int parameter, size_t count, std::vector<Found>& found) const;

  const Cloud& cloud_;
  // The middle member of a range divides the rest of it, along that member's axis.
  std::vector<int> members_;
  std::vector<char> axes_;
};

// The median distance from a centre to its nearest; 0 if there is no other.
double typical_spacing(const Cloud& cloud);

// The same cloud, stretched along the directions in which the values change fastest. In layers, the
// nearest centres then lie in the same layer. Values that are NaN take no part.
Cloud stretched(const Cloud& cloud, Span values);

}  // namespace opshift::detail
