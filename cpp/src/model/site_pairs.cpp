#include "model/site_pairs.hpp"

#include <Eigen/Cholesky>

#include "linalg/cholesky.hpp"
#include "model/solvers.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

// The work for one sample, counted in operations of the small dense products here. A merged matrix
// costs its solves and its draws. A factor's own operations are faster, but it must be assembled.
constexpr double kMergedPerEntry = 12, kMergedPerUnknown = 200;
constexpr double kFactorSpeed = 3, kFactorPerUnknown = 1000;
// A site reaches about this many times as many columns as the largest panel has rows.
constexpr double kReach = 3;
// Each thread holds a factor and the sites' bases, so they may take only this share of max_memory.
constexpr double kMemoryShare = 1.0 / 8;
// A vector that Gram-Schmidt shrinks by more than this has lost digits, and goes through it again.
constexpr double kMostShrinking = 100;

// What a site's currents become under D^-1/2 L^-1. The last vector is that of a unit current into
// the site. The others add up to no current, and are orthonormal and orthogonal to the last.
struct Basis {
  std::vector<int> columns;  // of the factor, ascending; one for each row of `vectors`
  MatrixXd vectors;
  MatrixXd sources;  // the currents on the rim that give each vector
};

Basis basis_of(const Cholesky& factor, const std::vector<int>& rim, Block& work) {
  const Index count = Index(rim.size()), last = count - 1;
  Basis basis{factor.reach(rim), {}, MatrixXd::Identity(count, count)};
  basis.sources.row(last).head(last).setConstant(-1);
  basis.vectors.resize(Index(basis.columns.size()), count);
  factor.half_solve(rim, basis.sources.data(), count, work, basis.vectors.data());
  for (Index k = 0; k < count; ++k) {
    auto vector = basis.vectors.col(k);
    const double before = vector.norm();
    for (int pass = 0; pass < 2; ++pass) {
      const VectorXd parts = basis.vectors.leftCols(k).transpose() * vector;
      vector.noalias() -= basis.vectors.leftCols(k) * parts;
      basis.sources.col(k).noalias() -= basis.sources.leftCols(k) * parts;
      if (kMostShrinking * vector.norm() > before) break;
    }
    if (const double norm = vector.norm(); k < last && norm > 0)
      vector /= norm, basis.sources.col(k) /= norm;
  }
  return basis;
}

// The least |a (s, 1) + b (t, -1)|^2 over s and t. It is summed from the vector itself, so that an
// error in s and t enters only as its square.
SitePairs::Found least_energy(const Basis& a, const Basis& b) {
  std::vector<std::array<Index, 2>> common;
  for (size_t i = 0, j = 0; i < a.columns.size() && j < b.columns.size();) {
    const int own = a.columns[i], other = b.columns[j];
    if (own == other) common.push_back({Index(i), Index(j)});
    i += own <= other, j += other <= own;
  }
  const auto common_rows = [&](const Basis& basis, int side) {
    MatrixXd rows(Index(common.size()), basis.vectors.cols());
    for (Index k = 0; k < rows.cols(); ++k) {
      for (Index i = 0; i < rows.rows(); ++i) rows(i, k) = basis.vectors(common[i][side], k);
    }
    return rows;
  };
  const MatrixXd products = common_rows(a, 0).transpose() * common_rows(b, 1);
  const Index m = products.rows() - 1, n = products.cols() - 1;
  const MatrixXd cross = products.topLeftCorner(m, n);
  VectorXd s = VectorXd::Ones(m + 1), t = -VectorXd::Ones(n + 1);
  s.head(m) = products.col(n).head(m);
  if (n > 0) {
    const MatrixXd schur = MatrixXd::Identity(n, n) - cross.transpose() * cross;
    const VectorXd load = products.row(m).head(n).transpose() + cross.transpose() * s.head(m);
    t.head(n) = -schur.ldlt().solve(load);
    s.head(m) -= cross * t.head(n);
  }
  VectorXd first = a.vectors * s, second = b.vectors * t;
  for (const auto& [i, j] : common) first[i] += std::exchange(second[j], 0.0);
  const auto listed = [](const VectorXd& q) {
    return std::vector<double>(q.data(), q.data() + q.size());
  };
  return {first.squaredNorm() + second.squaredNorm(),
          {listed(a.sources * s), listed(b.sources * t)}};
}

}  // namespace

SitePairs::SitePairs(const Structure& structure, std::shared_ptr<const Analysis> analysis)
    : structure_(structure), analysis_(std::move(analysis)) {}

int SitePairs::add_site(const std::vector<int>& unknowns) {
  const auto [place, is_new] = numbers_.emplace(unknowns, int(sites_.size()));
  if (!is_new) return place->second;
  std::vector<char> inside(structure_.size, false), on_rim = inside;
  for (const int unknown : unknowns) inside[unknown] = true;
  const Buffer<int>& ends = structure_.edges()->ends;
  for (size_t k = 0; k < ends.size(); ++k) {
    const int own = ends[k], other = ends[k ^ 1];
    if (own >= 0 && inside[own] && (other < 0 || !inside[other])) on_rim[own] = true;
  }
  const std::vector<double>& decay = structure_.known.values;
  Site& site = sites_.emplace_back(Site{unknowns, {}});
  for (const int unknown : unknowns) {
    if (on_rim[unknown] || (!decay.empty() && decay[unknown] != 0)) site.rim.push_back(unknown);
  }
  if (site.rim.empty()) site.rim = {unknowns[0]};
  return place->second;
}

size_t SitePairs::add_pair(int a, int b) {
  sites_[a].used = sites_[b].used = true;
  pairs_.push_back({a, b});
  return pairs_.size() - 1;
}

double SitePairs::pair_work(int a, int b) const {
  const double m = double(sites_[a].rim.size()), n = double(sites_[b].rim.size());
  return 2 * m * n * (analysis_->most_rows + n) + n * n * n / 3;
}

double SitePairs::merged_work() const {
  return kMergedPerEntry * double(analysis_->value_count) + kMergedPerUnknown * structure_.size;
}

bool SitePairs::is_small(int site) const { return pair_work(site, site) < merged_work(); }

bool SitePairs::pays(double max_memory) const {
  const double reach = kReach * analysis_->most_rows;
  double work = analysis_->flops / kFactorSpeed + kFactorPerUnknown * structure_.size;
  double bytes = analysis_->bytes();
  for (const Site& site : sites_) {
    const double rim = site.used ? double(site.rim.size()) : 0;
    work += 2 * reach * rim * (rim + analysis_->most_rows / kFactorSpeed);
    bytes += 8 * rim * (reach + rim);
  }
  for (const auto& [a, b] : pairs_) work += pair_work(a, b);
  return work < double(size()) * merged_work() &&
         (max_memory == 0 || bytes < kMemoryShare * max_memory);
}

std::vector<SitePairs::Found> SitePairs::solve(Span parameters, const double* dispersion,
                                               const LooseParts& loose, int threads) const {
  Assembly assembly = structure_.assemble(parameters, dispersion);
  pin(loose, assembly.values);
  const Cholesky factor(analysis_, *assembly.pattern, assembly.values, threads);
  std::vector<Basis> bases(sites_.size());
  std::vector<Block> work(threads, Block(structure_.size));
  parallel_for(Index(sites_.size()), threads, [&](Index k, int thread) {
    checkpoint();
    if (sites_[k].used) bases[k] = basis_of(factor, sites_[k].rim, work[thread]);
  });
  std::vector<Found> found(size());
  parallel_for(Index(size()), threads, [&](Index k, int) {
    checkpoint();
    found[k] = least_energy(bases[pairs_[k][0]], bases[pairs_[k][1]]);
    found[k].resistance /= structure_.boundary.volume;
  });
  return found;
}

// x is level on each site, so no current flows within it. Its nodes' currents then add up to the
// site's, except that their sources count as one unit current, whatever their signs are.
Currents SitePairs::currents(const System& system, size_t pair, const Found& found, Span x) const {
  Currents all = load_currents(system, {}, x);
  for (int side = 0; side < 2; ++side) {
    const Site& site = sites_[pairs_[pair][side]];
    double sum = 0.5;
    for (const int unknown : site.rim) sum += all.unknowns[unknown];
    for (const double source : found.sources[side]) sum -= std::abs(source) / 2;
    for (const int unknown : site.unknowns) all.unknowns[unknown] = sum;
  }
  return all;
}

void SitePairs::each_currents(const System& system, const std::vector<Found>& found, int threads,
                              const std::function<void(Currents)>& visit) const {
  const Index count = Index(size()), together = Index(threads) * kLanes;
  for (Index start = 0; start < count; start += together) {
    std::vector<Currents> maps(std::min(together, count - start));
    parallel_ranges(Index(maps.size()), kLanes, threads, [&](Index first, Index last) {
      checkpoint();
      Block x(system.size());
      x.clear();
      for (Index k = first; k < last; ++k) {
        for (int side = 0; side < 2; ++side) {
          const std::vector<int>& rim = sites_[pairs_[start + k][side]].rim;
          for (size_t i = 0; i < rim.size(); ++i) {
            x.data()[Index(rim[i]) * kLanes + k - first] =
                found[start + k].sources[side][i] / structure_.boundary.volume;
          }
        }
      }
      ConjugateGradients cg(system.size());
      system.solve(x, cg, x);
      for (Index k = first; k < last; ++k)
        maps[k] = currents(system, start + k, found[start + k], x.lane(int(k - first)));
    });
    for (Currents& map : maps) visit(std::move(map));
  }
}

}  // namespace opshift::detail
