#include "linalg/multigrid/multigrid.hpp"

#include <Eigen/Core>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostSteps = 3000;
constexpr double kEntrySlack = 100;  // a last step's largest entry, over the accuracy times x's
constexpr Index kLastEntries = 300;  // of a level that is solved by its dense inverse
// Larger aggregates need more steps, and smaller ones make the next level too dense.
constexpr int kFirstRigidAggregate = 18, kAggregate = 8;

}  // namespace

// One solve's vectors, by level.
struct Multigrid::Work {
  struct Vectors {
    Buffer<double> residual, spare;
    Buffer<double> b = {}, x = {}, second = {}, image = {};  // on coarse levels
  };
  explicit Work(const Multigrid& solver) {
    for (const auto& level : solver.levels_) {
      const Index n = level->entries();
      Vectors& own = at.emplace_back(Vectors{Buffer<double>(n), Buffer<double>(n)});
      for (auto* vector : {&own.b, &own.x, &own.second, &own.image})
        vector->resize(at.size() > 1 ? n : 0);
    }
  }
  std::vector<Vectors> at;
};

Multigrid::Multigrid(std::unique_ptr<Level> finest, int size, double apart, int threads)
    : size_(size), threads_(threads), apart_(apart) {
  levels_.push_back(std::move(finest));
  while (levels_.back()->entries() > kLastEntries) {
    Level& fine = *levels_.back();
    Coarsening coarsening(
        fine, levels_.size() == 1 && fine.nodes.dimension ? kFirstRigidAggregate : kAggregate,
        threads);
    if (coarsening.count() == 0) return;
    levels_.push_back(coarsening.coarse_level(threads));
    fine.forget_rows();
    coarsenings_.push_back(std::move(coarsening));
  }
  const Level& last = *levels_.back();
  const Index n = last.entries(), width = last.nodes.width;
  last_inverse_.assign(n * n, 0.0);
  Level::Row row;
  for (int i = 0; i < last.count; ++i) {
    last.row(i, row);
    for (Index k = 0; k < row.count * width * width; ++k) {
      const Index j = row.columns[k / width / width];
      last_inverse_[(i * width + k / width % width) * n + j * width + k % width] = row.blocks[k];
    }
  }
  invert_regular_part(int(n), last_inverse_.data());
}

double Multigrid::bytes() const {
  double sum = 0;
  for (const auto& level : levels_) sum += level->bytes();
  return sum;
}

template <class Visit>
void Multigrid::each_entry(Index count, const Visit& visit) const {
  parallel_ranges(count, 4 * kPiece, threads_, [&](Index i, Index last) {
    for (; i < last; ++i) visit(i);
  });
}

double Multigrid::dot(const double* x, const double* y, Index count) const {
  using Vector = Eigen::Map<const Eigen::VectorXd>;
  std::vector<double> sums((count + 4 * kPiece - 1) / (4 * kPiece));
  parallel_ranges(count, 4 * kPiece, threads_, [&](Index i, Index last) {
    sums[i / (4 * kPiece)] = Vector(x + i, last - i).dot(Vector(y + i, last - i));
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void Multigrid::cycle(size_t level, const double* b, double* x, Work& work) const {
  const Level& own = *levels_[level];
  const bool last = level + 1 == levels_.size();
  if (const Index n = own.entries(); last && !last_inverse_.empty()) {
    for (Index i = 0; i < n; ++i) x[i] = std::inner_product(b, b + n, &last_inverse_[i * n], 0.0);
    return;
  }
  double *residual = work.at[level].residual.data(), *spare = work.at[level].spare.data();
  own.smooth_before(b, x, residual, spare, threads_);
  if (!last) {
    coarsenings_[level].restrict(residual, work.at[level + 1].b.data(), threads_);
    solve_coarse(level + 1, work);
    coarsenings_[level].prolong(work.at[level + 1].x.data(), x, threads_);
  }
  own.smooth_after(b, x, residual, spare, threads_);
}

// From the level's b to its x: the best combination of two cycles' results.
void Multigrid::solve_coarse(size_t level, Work& work) const {
  const Level& own = *levels_[level];
  const Index n = own.entries();
  Work::Vectors& v = work.at[level];
  double *b = v.b.data(), *x = v.x.data(), *second = v.second.data(), *image = v.image.data();
  cycle(level, b, x, work);
  if (level + 1 == levels_.size()) return;
  own.multiply(x, image, threads_);
  const double curvature = dot(x, image, n);
  if (!(curvature > 0)) return;
  double length = dot(x, b, n) / curvature, second_length = 0;
  // A second step on levels that shrink slowly would make the work grow from level to level.
  if (3 * Index(own.count) <= levels_[level - 1]->count) {
    each_entry(n, [&](Index i) { b[i] -= length * image[i]; });
    cycle(level, b, second, work);
    const double overlap = dot(second, image, n) / curvature;
    own.multiply(second, image, threads_);
    const double whole = dot(second, image, n), new_part = whole - overlap * overlap * curvature;
    if (new_part > 1e-12 * whole) second_length = dot(second, b, n) / new_part;
    length -= overlap * second_length;
  }
  each_entry(n, [&](Index i) {
    x[i] = length * x[i] + (second_length == 0 ? 0 : second_length * second[i]);
  });
}

Lanes Multigrid::begin(const Block& b, Block& result) const {
  const std::vector<int>& unknowns = levels_[0]->nodes.unknowns;
  const Index n = levels_[0]->entries();
  Work work(*this);
  Buffer<double> load(n), x(n);
  scale(1 / apart_, b, result);
  for (int lane = 0; lane < kLanes; ++lane) {
    for (Index k = 0; k < n; ++k)
      load[k] = unknowns[k] < 0 ? 0 : b.data()[Index(unknowns[k]) * kLanes + lane];
    if (std::all_of(load.begin(), load.end(), [](double value) { return value == 0; })) continue;
    cycle(0, load.data(), x.data(), work);
    for (Index k = 0; k < n; ++k) {
      if (unknowns[k] >= 0) result.data()[Index(unknowns[k]) * kLanes + lane] = x[k];
    }
  }
  return detail::dot(b, result);
}

// Nodes of which the guess says nothing take their neighbours' mean, layer by layer.
void Multigrid::start_from(Span guess, double scale, Buffer<double>& x) const {
  const Level& finest = *levels_[0];
  const std::vector<int>& unknowns = finest.nodes.unknowns;
  const int width = finest.nodes.width;
  std::vector<Index> open;
  for (Index k = 0; k < finest.entries(); ++k) {
    x[k] = unknowns[k] < 0 ? 0 : guess[unknowns[k]] / scale;
    if (std::isnan(x[k])) open.push_back(k);
  }
  Level::Row row;
  for (size_t before = open.size() + 1; open.size() < before;) {
    before = open.size();
    int node = -1;
    for (const Index k : std::exchange(open, {})) {
      if (k / width != node) finest.row(node = int(k / width), row);
      double sum = 0, known = 0;
      for (int e = 0; e < row.count; ++e) {
        const Index other = Index(row.columns[e]) * width + k % width;
        if (unknowns[other] >= 0 && !std::isnan(x[other])) sum += x[other], ++known;
      }
      known > 0 ? void(x[k] = sum / known) : open.push_back(k);
    }
    std::reverse(open.begin(), open.end());
  }
  for (const Index k : open) x[k] = 0;
}

bool Multigrid::solve_vector(double* x, double accuracy) const {
  return solve_from({}, x, accuracy);
}

bool Multigrid::solve_from(Span guess, double* unknown, double accuracy) const {
  const Level& finest = *levels_[0];
  const std::vector<int>& unknowns = finest.nodes.unknowns;
  const Index n = finest.entries();
  Buffer<double> r(n), x(n, 0.0), z(n), direction(n, 0.0), image(n, 0.0);
  double largest = 0;  // the load is scaled so that energies stay in range
  for (Index k = 0; k < n; ++k)
    largest = std::max(largest, std::abs(r[k] = unknowns[k] < 0 ? 0 : unknown[unknowns[k]]));
  for (Index i = 0; i < size_; ++i) unknown[i] /= apart_;
  if (largest == 0) return true;
  each_entry(n, [&](Index k) { r[k] /= largest; });

  double energy = 0;  // 2 b^T x - x^T A x, which rises to b^T A^-1 b
  if (guess.size() > 0) {
    start_from(guess, largest, x);
    finest.multiply(x.data(), z.data(), threads_);
    energy = 2 * dot(x.data(), r.data(), n) - dot(x.data(), z.data(), n);
    each_entry(n, [&](Index k) { r[k] -= z[k]; });
  }
  Work work(*this);
  double curvature = 1;
  for (int step = 0;; ++step) {
    cycle(0, r.data(), z.data(), work);
    const double keep = -dot(z.data(), image.data(), n) / curvature;
    each_entry(n, [&](Index k) { direction[k] = z[k] + keep * direction[k]; });
    finest.multiply(direction.data(), image.data(), threads_);
    curvature = dot(direction.data(), image.data(), n);
    const double residual = dot(direction.data(), r.data(), n);
    if (residual == 0) break;
    require(curvature > 0 && step < kMostSteps, "the iterative solver reached a relative error of ",
            std::sqrt(std::abs(residual / energy)), ", and not ", accuracy, ", in ", step,
            " steps; ", mention::Remedy{"solver", "use the solver cholesky"});
    const double length = residual / curvature;
    each_entry(n, [&](Index k) { x[k] += length * direction[k], r[k] -= length * image[k]; });
    energy += length * residual;
    if (length * residual > accuracy * accuracy * energy) continue;
    // The energy hardly sees a weak region beside a strong one, so each entry must settle too.
    const auto size = [&](const Buffer<double>& v) {
      return Eigen::VectorXd::Map(v.data(), n).cwiseAbs().maxCoeff();
    };
    if (finest.nodes.dimension || length * size(direction) <= kEntrySlack * accuracy * size(x))
      break;
  }
  // The best multiple of x. Then b^T x, and so the flow that drives it, has only the error's
  // square.
  const double overlap = dot(x.data(), r.data(), n);
  const double factor = largest * (1 + overlap / (energy - 2 * overlap));
  each_entry(n, [&](Index k) {
    if (unknowns[k] >= 0) unknown[unknowns[k]] = factor * x[k];
  });
  return true;
}

}  // namespace opshift::detail
