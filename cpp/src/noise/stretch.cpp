// Which way a mesh's values are layered. For centres that lie near each other, at an offset d, the
// values' squared difference is fitted by c + d^T G d. Independent noise adds to c alone. The cloud
// is then mapped by the root of G, as far as G stands out from its own error.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "linalg/subsample.hpp"
#include "noise/mesh.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kPairs = 32, kMostCentres = 3000;
constexpr int kRounds = 2;
constexpr double kClear = 3;        // G's eigenvalues are raised by this many standard errors
constexpr double kMostStretch = 5;  // in one round

using Map = Eigen::Matrix3d;
using Vector = Eigen::Vector3d;

// The result is rounded and has an extent of 1, so that a change of units cannot tip a comparison.
void apply(const Map& map, Cloud& cloud) {
  const std::vector<int> members = cloud.members();
  const Vector origin(cloud.centres[members[0]].data());
  for (const int i : members)
    Vector::Map(cloud.centres[i].data()) = map * (Vector(cloud.centres[i].data()) - origin);
  const double extent = std::max(cloud.extent(), 1e-300);
  for (const int i : members) {
    for (double& coordinate : cloud.centres[i])
      coordinate = std::round(coordinate / extent * 0x1p26) * 0x1p-26;
  }
}

Map fit_map(const Cloud& cloud, Span values) {
  using Terms = Eigen::Matrix<double, 7, 1>;
  Eigen::Matrix<double, 7, 7> gram = Eigen::Matrix<double, 7, 7>::Zero();
  Terms right = Terms::Zero();
  const Nearest nearest(cloud, cloud.members(values));
  const std::vector<Index> chosen = subsample(values.size(), kMostCentres, [&](Index i) {
    return cloud.located(i) && !std::isnan(values[i]);
  });
  std::vector<Nearest::Found> found;
  for (const Index i : chosen) {
    nearest.find(int(i), kPairs, found);
    double unit = 0;  // each centre has its own, since elements may differ in size
    for (const auto& other : found) unit += other.square / double(found.size());
    for (size_t k = 0; unit > 0 && k < found.size(); ++k) {
      const int j = found[k].index;
      const Vector d =
          (Vector(cloud.centres[j].data()) - Vector(cloud.centres[i].data())) / std::sqrt(unit);
      Terms terms;
      terms << 1, d.cwiseAbs2(), 2 * d[0] * d[1], 2 * d[0] * d[2], 2 * d[1] * d[2];
      gram += terms * terms.transpose(), right += std::pow(values[j] - values[i], 2) * terms;
    }
  }
  if (!(right[0] > 0)) return Map::Identity();
  const double error = right[0] / gram(0, 0) / std::sqrt(double(chosen.size()));
  gram.diagonal().tail<6>().array() += 1e-3 * gram(0, 0);  // for directions that no pair has
  const Terms fit = gram.llt().solve(right);
  Map slopes;
  slopes << fit[1], fit[4], fit[5], fit[4], fit[2], fit[6], fit[5], fit[6], fit[3];
  Eigen::SelfAdjointEigenSolver<Map> solver;
  solver.computeDirect(slopes);
  const Vector rates = solver.eigenvalues().cwiseMax(0);
  const double floor = std::max(kClear * error, rates.maxCoeff() / std::pow(kMostStretch, 2));
  const Vector factors = (rates.array() / floor + 1).sqrt();
  return solver.eigenvectors() * factors.asDiagonal() * solver.eigenvectors().transpose();
}

}  // namespace

Cloud stretched(const Cloud& cloud, Span values) {
  Cloud result = cloud;
  apply(Map::Identity(), result);
  for (int round = 0; round < kRounds && cloud.axes > 1; ++round) {
    checkpoint();
    apply(fit_map(result, values), result);
  }
  return result;
}

}  // namespace opshift::detail
