#include "noise/mesh.hpp"

#include <algorithm>

#include "linalg/subsample.hpp"

namespace opshift::detail {
namespace {

constexpr int kLeaf = 12, kMostSpacings = 500;

// The axis along which these centres spread most, and how far.
std::pair<int, double> longest_side(const Cloud& cloud, const int* first, const int* last) {
  std::pair<int, double> longest(0, 0.0);
  for (int axis = 0; axis < cloud.axes && first < last; ++axis) {
    const auto [low, high] = std::minmax_element(
        first, last, [&](int a, int b) { return cloud.centres[a][axis] < cloud.centres[b][axis]; });
    const double side = cloud.centres[*high][axis] - cloud.centres[*low][axis];
    if (side > longest.second) longest = {axis, side};
  }
  return longest;
}

}  // namespace

std::vector<int> Cloud::members(Span values) const {
  std::vector<int> found;
  for (int i = 0; i < int(centres.size()); ++i) {
    if (located(i) && (values.size() == 0 || !std::isnan(values[i]))) found.push_back(i);
  }
  return found;
}

double Cloud::extent() const {
  const std::vector<int> all = members();
  return longest_side(*this, all.data(), all.data() + all.size()).second;
}

Nearest::Nearest(const Cloud& cloud, std::vector<int> members)
    : cloud_(cloud), members_(std::move(members)), axes_(members_.size()) {
  divide(0, int(members_.size()));
}

void Nearest::divide(int first, int last) {
  if (last - first <= kLeaf) return;
  int* members = members_.data();
  const int middle = first + (last - first) / 2;
  const int axis = longest_side(cloud_, members + first, members + last).first;
  std::nth_element(members + first, members + middle, members + last, [&](int a, int b) {
    return std::pair(cloud_.centres[a][axis], a) < std::pair(cloud_.centres[b][axis], b);
  });
  axes_[middle] = char(axis);
  divide(first, middle), divide(middle + 1, last);
}

void Nearest::find(int parameter, int count, std::vector<Found>& found) const {
  found.clear();
  search(0, int(members_.size()), parameter, size_t(count), found);
}

void Nearest::search(int first, int last, int parameter, size_t count,
                     std::vector<Found>& found) const {
  const Point& own = cloud_.centres[parameter];
  const auto wanted = [&](double square) {
    return found.size() < count || square < found.back().square;
  };
  const auto offer = [&](int other) {
    const double square = cloud_.square(parameter, other);
    if (other == parameter || !wanted(square)) return;
    if (found.size() < count) found.emplace_back();
    size_t place = found.size() - 1;
    for (; place > 0 && found[place - 1].square > square; --place) found[place] = found[place - 1];
    found[place] = {square, other};
  };
  if (last - first <= kLeaf) {
    for (int k = first; k < last; ++k) offer(members_[k]);
    return;
  }
  const int middle = first + (last - first) / 2, axis = axes_[middle];
  const double beyond = own[axis] - cloud_.centres[members_[middle]][axis];
  std::pair near(first, middle), far(middle + 1, last);
  if (beyond > 0) std::swap(near, far);
  search(near.first, near.second, parameter, count, found);
  offer(members_[middle]);
  if (wanted(beyond * beyond)) search(far.first, far.second, parameter, count, found);
}

double typical_spacing(const Cloud& cloud) {
  const Nearest nearest(cloud, cloud.members());
  std::vector<Nearest::Found> found;
  std::vector<double> squares;
  for (const Index i : subsample(Index(cloud.centres.size()), kMostSpacings,
                                 [&](Index k) { return cloud.located(k); })) {
    nearest.find(int(i), 1, found);
    squares.push_back(found.empty() ? 0 : found[0].square);
  }
  std::nth_element(squares.begin(), squares.begin() + squares.size() / 2, squares.end());
  return std::sqrt(squares[squares.size() / 2]);
}

}  // namespace opshift::detail
