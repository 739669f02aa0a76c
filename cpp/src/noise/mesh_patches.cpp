#include <numeric>

#include "linalg/subsample.hpp"
#include "noise/patches.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr Index kMostPatches = 3000;
// By the number of axes: a patch's values, and its polynomials in kCoarse and in kTilt.
constexpr int kSizes[] = {0, 25, 25, 40}, kCoarseCounts[] = {0, 7, 5, 9},
              kTiltCounts[] = {0, 6, 7, 10};

using Column = std::vector<double>;

double dot(const Column& a, const Column& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Takes a unit vector's part out of the values, and returns its square.
double remove(const Column& unit, Column& values) {
  const double part = dot(unit, values);
  for (size_t k = 0; k < values.size(); ++k) values[k] -= part * unit[k];
  return part * part;
}

Column logarithms(Span values) {
  Column logs;
  for (const double value : values) logs.push_back(value > 0 ? std::log(value) : std::nan(""));
  return logs;
}

class MeshPatches final : public PatchReader {
 public:
  MeshPatches(const Cloud& cloud, Span values)
      : cloud_(stretched(cloud, logarithms(values))), size_(kSizes[cloud.axes]) {
    counts[kCoarse] = kCoarseCounts[cloud.axes], counts[kTilt] = kTiltCounts[cloud.axes];
    counts[kFinest] = size_ - 1 - counts[kCoarse] - counts[kTilt];
    const std::vector<int> members = cloud_.members(values);
    const Nearest nearest(cloud_, members);
    std::vector<Nearest::Found> found;
    for (const Index k :
         subsample(Index(members.size()), kMostPatches, [](Index) { return true; })) {
      checkpoint();
      nearest.find(members[k], size_ - 1, found);
      Shape shape{{members[k]}, {}};
      for (const auto& other : found) shape.members.push_back(other.index);
      if (int(shape.members.size()) == size_ && add_polynomials(shape))
        shapes_.push_back(std::move(shape));
    }
    const double tried = double(std::max<size_t>(shapes_.size(), 1));
    independent = std::min(1.0, 1.25 * double(members.size()) / size_ / tried);
    // The cubes of the projection's entries are nearly all on its diagonal.
    for (const Shape& shape : shapes_) {
      for (int i = 0; i < size_; ++i) {
        double kept = 1;
        for (int k = 0; k <= counts[kCoarse]; ++k) kept -= std::pow(shape.polynomials[k][i], 2);
        cube_gain += kept * kept * kept / tried;
      }
    }
  }

  std::vector<Patch> read(Span values, Index, bool logs) override {
    std::vector<Patch> patches;
    Column rest(size_);
    for (const Shape& shape : shapes_) {
      for (int i = 0; i < size_; ++i) rest[i] = values[shape.members[i]];
      const double mean = std::accumulate(rest.begin(), rest.end(), 0.0) / size_;
      const double least = *std::min_element(rest.begin(), rest.end());
      if (!(mean > 0) || (logs && !(least > 1e-290 * mean))) continue;
      for (double& value : rest) value /= mean;
      Patch& patch = patches.emplace_back(Patch{mean, dot(rest, rest) / size_});
      for (double& value : rest) value = logs ? std::log(value) : value - 1;
      auto polynomial = shape.polynomials.begin();
      remove(*polynomial++, rest);
      const auto take = [&](Band band) {
        for (int k = 0; k < counts[band]; ++k)
          patch.energy[band] += remove(*polynomial++, rest) / counts[band];
      };
      take(kCoarse);
      for (const double value : rest) patch.cubes += value * value * value;
      take(kTilt);
      patch.energy[kFinest] = dot(rest, rest) / counts[kFinest];
    }
    return patches;
  }

 private:
  struct Shape {
    std::vector<int> members;
    std::vector<Column> polynomials;  // orthonormal over the members, from the constant on
  };

  // Each is an earlier one times a coordinate, unless that gives nothing new, as on a flat patch.
  // False if the centres coincide, so that there are too few.
  bool add_polynomials(Shape& shape) const {
    std::vector<Column>& found = shape.polynomials;
    found = {Column(size_, 1 / std::sqrt(size_))};
    const size_t wanted = size_t(size_ - counts[kFinest]);
    const Point& origin = cloud_.centres[shape.members[0]];
    const double reach = cloud_.square(shape.members[0], shape.members.back());
    for (size_t earlier = 0; earlier < found.size(); ++earlier) {
      for (int axis = 0; axis < cloud_.axes && found.size() < wanted; ++axis) {
        Column next = found[earlier];
        for (int i = 0; i < size_; ++i)
          next[i] *= cloud_.centres[shape.members[i]][axis] - origin[axis];
        for (const Column& other : found) remove(other, next);
        const double square = dot(next, next);
        if (!(square > 1e-5 * reach)) continue;
        for (double& value : next) value /= std::sqrt(square);
        found.push_back(std::move(next));
      }
    }
    return found.size() == wanted;
  }

  Cloud cloud_;
  int size_;
  std::vector<Shape> shapes_;
};

}  // namespace

std::unique_ptr<PatchReader> mesh_patches(const Cloud& cloud, Span values) {
  return std::make_unique<MeshPatches>(cloud, values);
}

}  // namespace opshift::detail
