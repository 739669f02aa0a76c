// The neighbours of a mesh's elements: the nearest centres, once the mesh is stretched across its
// layers.
#include "noise/mesh.hpp"

#include <Eigen/LU>

#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

constexpr int kNear = kMostNeighbours;
constexpr int kStepsToWideMeans[] = {1, 1, 3}, kWideMeans = std::size(kStepsToWideMeans);
constexpr int kStride = 3;  // a step of a wide mean reads one in so many neighbours

struct Near {
  Near() { others.fill(-1); }
  std::array<int, kNear> others;  // -1 where there are no more
  // The sum of their values times these is what a slope adds to their mean, at the element itself.
  std::array<float, kNear> slope = {};
};

// The neighbours lie more to one side than the other, most of all at the mesh's edge.
void fit_slope(const Cloud& cloud, Index parameter, int count, Near& near) {
  Eigen::Matrix<double, 3, kNear> offsets = Eigen::Matrix<double, 3, kNear>::Zero();
  for (int k = 0; k < count; ++k) {
    for (int a = 0; a < 3; ++a)
      offsets(a, k) = cloud.centres[near.others[k]][a] - cloud.centres[parameter][a];
  }
  const Eigen::Vector3d middle = offsets.rowwise().sum() / std::max(count, 1);
  offsets.leftCols(count).colwise() -= middle;
  Eigen::Matrix3d scatter = offsets.lazyProduct(offsets.transpose());
  if (!(scatter.trace() > 0)) return;
  scatter.diagonal().array() += 0.03 * scatter.trace();
  const Eigen::Vector3d direction = scatter.inverse() * -middle;
  for (int k = 0; k < count; ++k) near.slope[k] = float(direction.dot(offsets.col(k)));
}

std::vector<Near> by_distance(const Cloud& given, Span values, int threads) {
  const Cloud cloud = stretched(given, values);
  const Nearest nearest(cloud, cloud.members(values));
  std::vector<Near> lists(values.size());
  parallel_ranges(values.size(), 1024, threads, [&](Index first, Index last) {
    std::vector<Nearest::Found> found;
    for (Index i = first; i < last; ++i) {
      if (!cloud.located(i)) continue;
      nearest.find(int(i), kNear, found);
      for (size_t k = 0; k < found.size(); ++k) lists[i].others[k] = found[k].index;
      fit_slope(cloud, i, int(found.size()), lists[i]);
    }
  });
  return lists;
}

class Nearby final : public Neighbourhood {
 public:
  Nearby(std::vector<Near> its_lists, Span values, int threads) : lists(std::move(its_lists)) {
    features = 2 + kWideMeans;
    step_ = {int(lists.size()), int(lists.size()), {0}, {}, {}};
    for (const Near& near : lists) {
      const int stride = near.others.back() < 0 ? 1 : kStride;
      for (int k = 0; k < kNear && near.others[k] >= 0; k += stride)
        step_.indices.push_back(near.others[k]);
      const double count = double(step_.indices.size() - step_.values.size());
      step_.values.resize(step_.indices.size(), 1 / std::max(count, 1.0));
      step_.starts.push_back(Index(step_.indices.size()));
    }
    for (int k = 0; k < kNear; ++k) nearness[k] = 1 / std::sqrt(1 + k / 4.0);
    wide_weights = diffuse(values, true, threads);
  }
  std::unique_ptr<View> view(Span values, int threads) const override;

  // Repeated means over the neighbours, of the values or of ones. Lane f leaves fold f out, and
  // each parameter reads its own fold's.
  using Wide = std::vector<std::array<double, kWideMeans>>;
  Wide diffuse(Span values, bool ones, int threads) const {
    Block means(values.size()), next(values.size());
    for (Index i = 0; i < values.size(); ++i) {
      std::fill_n(means.data() + i * kLanes, kLanes,
                  std::isnan(values[i]) ? 0
                  : ones                ? 1
                                        : values[i]);
      means.data()[i * kLanes + fold_of(i)] = 0;
    }
    Wide found(values.size());
    for (int w = 0; w < kWideMeans; ++w) {
      for (int step = w ? 0 : -1; step < kStepsToWideMeans[w]; ++step) {
        const double* in = means.data();
        double* out = next.data();
        parallel_ranges(step_.rows, 4096, threads, [&](Index first, Index last) {
          kernels().sparse_product(int(last - first), &step_.starts[first], step_.indices.data(),
                                   {step_.values.data(), false}, in, out + first * kLanes);
        });
        std::swap(means, next);
      }
      for (Index i = 0; i < values.size(); ++i) found[i][w] = means.data()[i * kLanes + fold_of(i)];
    }
    return found;
  }

  std::vector<Near> lists;
  std::array<double, kNear> nearness;
  Wide wide_weights;

 private:
  SparseMatrix step_;
};

class NearbyView final : public Neighbourhood::View {
 public:
  NearbyView(const Nearby& mesh, Span values, int threads)
      : m_(mesh), values_(values), wide_(mesh.diffuse(values, false, threads)) {}

  void read(const Index* parameters, Contexts& out) const override {
    alignas(64) double near[kNear * kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto& others = m_.lists[parameters[lane]].others;
      for (int k = 0; k < kNear; ++k)
        near[k * kLanes + lane] = others[k] < 0 ? std::nan("") : values_[others[k]];
    }
    kernels().summarise(kNear, m_.nearness.data(), near, out);
    for (int lane = 0; lane < kLanes; ++lane) describe(parameters[lane], near + lane, out, lane);
  }

 private:
  // The slope's part, the median, which an interface does not blur, and the wide means.
  void describe(Index parameter, const double* near, Contexts& out, int lane) const {
    const double level = out.level[lane];
    Lanes* feature = out.features;
    double gaps[kNear], slope = 0;
    for (int k = 0; k < kNear; ++k) {
      gaps[k] = near[k * kLanes] - level;
      slope += m_.lists[parameter].slope[k] * gaps[k];
    }
    (*feature++)[lane] = slope;
    std::nth_element(gaps, gaps + kNear / 2, gaps + kNear);
    (*feature++)[lane] = (gaps[kNear / 2] + *std::max_element(gaps, gaps + kNear / 2)) / 2;
    for (int w = 0; w < kWideMeans; ++w) {
      const double weight = m_.wide_weights[parameter][w];
      (*feature++)[lane] = weight > 0 ? wide_[parameter][w] / weight - level : 0;
    }
  }

  const Nearby& m_;
  Span values_;
  Nearby::Wide wide_;
};

std::unique_ptr<Neighbourhood::View> Nearby::view(Span values, int threads) const {
  return std::make_unique<NearbyView>(*this, values, threads);
}

}  // namespace

Neighbours make_neighbourhood(const Placement& placement, Span values, int threads) {
  if (const Cloud* cloud = cloud_of(placement))
    return std::make_unique<Nearby>(by_distance(*cloud, values, threads), values, threads);
  return std::visit([&](const auto& kind) { return neighbours_in(kind, values, threads); },
                    placement.places());
}

}  // namespace opshift::detail
