#include "model/gaps.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <map>

#include "linalg/subsample.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kDeepest = 3;          // steps from a gap to a measured cell
constexpr int kReach = 4;            // of a gap's neighbours, and of the variogram's lags
constexpr int kNeighbours = 16;      // the most that a gap leans on
constexpr Index kCandidates = 4096;  // for analogues
constexpr Index kVariogramCells = 100000;
constexpr double kZero = 1e-4;  // stands for a measured 0, over the least positive value
constexpr const char* kAdvice =
    "Only small gaps can be filled from their neighbours. This is a task for geostatistics, such "
    "as GSTools; or make those cells inactive, if they do not conduct";

std::array<int, 3> step(int axis, int length) {
  std::array<int, 3> offset = {};
  offset[axis] = length;
  return offset;
}

}  // namespace

Gaps::Gaps(const Placement& placement, Span observed) {
  const std::vector<int> extents = std::get<Lattice>(placement.places()).extents;
  std::copy(extents.begin(), extents.end(), extents_.end() - extents.size());
  double least = 1e300;
  for (Index i = 0; i < observed.size(); ++i) {
    seen_.push_back(placement.measured(i));
    if (seen_[i] && observed[i] > 0) least = std::min(least, observed[i]);
  }
  require(least < 1e300, "missing cells are filled from the others, and none of those conducts");
  zero_ = std::max(kZero * least, 1e-300);
  std::vector<double> logs(observed.size());
  for (Index i = 0; i < observed.size(); ++i)
    logs[i] = seen_[i] ? std::log(std::max(observed[i], zero_)) : 0;
  order_gaps(placement);
  fit_variogram(logs);
  krige(seen_);
}

Gaps::Offset Gaps::place(Index cell) const {
  return {int(cell / extents_[2] / extents_[1]), int(cell / extents_[2] % extents_[1]),
          int(cell % extents_[2])};
}

Index Gaps::beside(const Offset& place, const Offset& offset) const {
  Index cell = 0;
  for (int a = 0; a < 3; ++a) {
    const int at = place[a] + offset[a];
    if (at < 0 || at >= extents_[a]) return -1;
    cell = cell * extents_[a] + at;
  }
  return cell;
}

void Gaps::order_gaps(const Placement& placement) {
  std::vector<int> waiting;
  for (int i = 0; i < int(seen_.size()); ++i) {
    if (placement.roles[i] == Role::kUnmeasured) waiting.push_back(i);
  }
  const auto measured = std::count(placement.roles.begin(), placement.roles.end(), Role::kMeasured);
  require(Index(waiting.size()) <= measured, "missing marks ", waiting.size(), " of the ",
          measured + Index(waiting.size()), " active cells, which is most of them. ", kAdvice);
  std::vector<char> reached = seen_;
  for (int depth = 0; depth < kDeepest; ++depth) {
    for (const int cell : std::exchange(waiting, {})) {
      bool rim = false;
      for (int k = 0; k < 6; ++k) {
        const Index next = beside(place(cell), step(k / 2, k % 2 ? 1 : -1));
        rim |= next >= 0 && reached[next];
      }
      (rim ? gaps_ : waiting).push_back(cell);
    }
    for (const int cell : gaps_) reached[cell] = true;
  }
  if (waiting.empty()) return;
  const size_t axes = std::get<Lattice>(placement.places()).extents.size();
  std::string cell;
  for (size_t a = 3 - axes; a < 3; ++a)
    cell += text(cell.empty() ? "" : ", ", place(waiting[0])[a]);
  throw InputError(text("missing has a wide hole: the cell (", cell, ") is over ", kDeepest,
                        " steps from any measured cell. ", kAdvice));
}

// The best of a few nuggets and powers, in relative error. Each axis's rate then follows.
void Gaps::fit_variogram(Span logs) {
  const std::vector<Index> cells =
      subsample(logs.size(), kVariogramCells, [&](Index i) { return seen_[i]; });
  double seen[3][kReach], counts[3][kReach] = {}, least = 1e300;
  for (int a = 0; a < 3; ++a) {
    for (int lag = 0; lag < kReach; ++lag) {
      double sum = 0;
      for (const Index i : cells) {
        const Index j = beside(place(i), step(a, lag + 1));
        if (j >= 0 && seen_[j]) sum += std::pow(logs[i] - logs[j], 2), ++counts[a][lag];
      }
      seen[a][lag] = sum / std::max(2 * counts[a][lag], 1.0) + 1e-12;
      if (counts[a][lag] > 0) least = std::min(least, seen[a][lag]);
    }
  }
  nugget_ = 1;
  double best = 1e300;
  for (const double share : {0.01, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99}) {
    for (const double power : {0.3, 0.6, 1.0, 1.4, 1.8}) {
      std::array<double, 3> rates = {};
      double misfit = 0;
      for (int a = 0; a < 3; ++a) {
        double aa = 0, ab = 0, bb = 0;
        for (int lag = 0; lag < kReach; ++lag) {
          const double weight = counts[a][lag] / (lag + 1),
                       x = std::pow(lag + 1, power) / seen[a][lag],
                       y = 1 - share * least / seen[a][lag];
          if (weight > 0) aa += weight * x * x, ab += weight * x * y, bb += weight * y * y;
        }
        if (aa > 0) rates[a] = std::pow(ab / aa, 1 / power), misfit += bb - ab * ab / aa;
      }
      if (misfit < best && least < 1e300)
        best = misfit, nugget_ = share * least, power_ = power, rates_ = rates;
    }
  }
}

double Gaps::variogram(const Offset& offset) const {
  double squares = 0;
  for (int a = 0; a < 3; ++a) squares += std::pow(offset[a] * rates_[a], 2);
  return offset == Offset{} ? 0 : nugget_ + std::pow(squares, power_ / 2);
}

// The differences from a gap's value have the covariance C, and the best weights are C^-1 1.
void Gaps::krige(std::vector<char> known) {
  constexpr int kSide = 4 * kReach + 1, kCentre = kSide * kSide * kSide / 2;
  const auto code = [](const Offset& o) { return (o[0] * kSide + o[1]) * kSide + o[2]; };
  std::vector<double> table;
  std::vector<Offset> around;
  for (int k = 0; k <= 2 * kCentre; ++k) {
    Offset offset = {k / kSide / kSide, k / kSide % kSide, k % kSide};
    bool near = k != kCentre;
    for (int a = 0; a < 3; ++a)
      near &= std::abs(offset[a] -= 2 * kReach) <= std::min(kReach, extents_[a] - 1);
    table.push_back(variogram(offset));
    if (near) around.push_back(offset);
  }
  const auto at = [&](int offset) { return table[kCentre + offset]; };
  std::stable_sort(around.begin(), around.end(),
                   [&](const Offset& a, const Offset& b) { return at(code(a)) < at(code(b)); });
  using Matrix = Eigen::Matrix<double, -1, -1, 0, kNeighbours, kNeighbours>;
  using Vector = Eigen::Matrix<double, -1, 1, 0, kNeighbours, 1>;
  weights_ = {int(gaps_.size()), int(seen_.size()), {0}, {}, {}};
  for (const int gap : gaps_) {
    if (gap % 64 == 0) checkpoint();
    int codes[kNeighbours], count = 0;
    const Offset own = place(gap);
    for (size_t k = 0; k < around.size() && count < kNeighbours; ++k) {
      const Index cell = beside(own, around[k]);
      if (cell >= 0 && known[cell])
        codes[count++] = code(around[k]), weights_.indices.push_back(int(cell));
    }
    Matrix covariance(count, count);
    for (int i = 0; i < count; ++i) {
      for (int j = 0; j <= i; ++j)
        covariance(i, j) = at(codes[i]) + at(codes[j]) - at(codes[i] - codes[j]);
    }
    const Vector weights = Eigen::LLT<Matrix>(covariance).solve(Vector::Ones(count));
    for (int i = 0; i < count; ++i) weights_.values.push_back(weights[i] / weights.sum());
    weights_.starts.push_back(Index(weights_.values.size()));
    known[gap] = true;
  }
}

template <int Width, class Scatter>
void Gaps::fill_logs(double* values, const Scatter& scatter) const {
  const Index count = Index(seen_.size()) * Width, rows = (count + kLanes - 1) / kLanes;
  Buffer<double> logs(rows * kLanes, 1.0);
  for (Index k = 0; k < count; ++k) logs[k] = seen_[k / Width] ? std::max(values[k], zero_) : 1;
  kernels().logarithm(rows, logs.data(), logs.data());
  for (size_t g = 0; g < gaps_.size(); ++g) {
    double sums[Width];
    for (int lane = 0; lane < Width; ++lane) sums[lane] = scatter(g, lane);
    for (Index k = weights_.starts[g]; k < weights_.starts[g + 1]; ++k) {
      for (int lane = 0; lane < Width; ++lane)
        sums[lane] += weights_.values[k] * logs[Index(weights_.indices[k]) * Width + lane];
    }
    for (int lane = 0; lane < Width; ++lane) {
      const Index k = Index(gaps_[g]) * Width + lane;
      values[k] = std::exp(logs[k] = sums[lane]);
    }
  }
}

void Gaps::fill(double* values) const {
  fill_logs<1>(values, [](size_t, int) { return 0.0; });
}

void Gaps::fill(Block& values) const {
  fill_logs<kLanes>(values.data(), [](size_t, int) { return 0.0; });
}

void Gaps::draw(const Errors& errors, std::vector<Stream> streams, Block& truths) const {
  fill_logs<kLanes>(truths.data(), [&](size_t g, int lane) {
    const Error& error = errors[g][streams[lane].bits() % kAnalogues];
    return error.known + error.deviation * streams[lane].normal();
  });
}

std::vector<double> Gaps::filled_medians(const double* mean, const double* dispersion) const {
  std::vector<double> medians(seen_.size());
  for (size_t i = 0; i < seen_.size(); ++i)
    medians[i] = seen_[i] ? std::max(mean[i] * std::exp(-dispersion[i] / 2), zero_) : 0;
  fill(medians.data());
  return medians;
}

Gaps::Errors Gaps::errors(const double* mean, const double* dispersion, int threads) const {
  constexpr float kNowhere = 1e4;  // far from any logarithm
  std::vector<double> logs = filled_medians(mean, dispersion);
  const double unit = logs[gaps_[0]];
  for (double& value : logs) value = value > 0 ? std::log(value / unit) : kNowhere;
  const std::vector<Index> candidates =
      subsample(Index(seen_.size()), kCandidates, [&](Index i) { return seen_[i]; });
  const auto offset = [&](size_t g, Index k) {
    const Offset to = place(weights_.indices[k]), from = place(gaps_[g]);
    return Offset{to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  };
  // A neighbour that was filled must not lean on the candidate, or it would hide the error.
  std::vector<int> rows(seen_.size(), -1);
  for (size_t g = 0; g < gaps_.size(); ++g) rows[gaps_[g]] = int(g);
  const auto neighbour = [&](Index candidate, const Offset& offset) -> float {
    const Index cell = beside(place(candidate), offset);
    if (cell < 0 || rows[cell] < 0) return cell < 0 ? kNowhere : float(logs[cell]);
    double own = 0;
    for (Index k = weights_.starts[rows[cell]]; k < weights_.starts[rows[cell] + 1]; ++k)
      own += weights_.indices[k] == candidate ? weights_.values[k] : 0;
    return own < 0.9 ? float((logs[cell] - own * logs[candidate]) / (1 - own)) : kNowhere;
  };
  std::map<Offset, std::vector<float>> around;  // each candidate's neighbour there
  for (size_t g = 0; g < gaps_.size(); ++g) {
    for (Index k = weights_.starts[g]; k < weights_.starts[g + 1]; ++k) {
      const auto [entry, fresh] = around.try_emplace(offset(g, k));
      for (size_t c = 0; fresh && c < candidates.size(); ++c)
        entry->second.push_back(neighbour(candidates[c], entry->first));
    }
  }
  Errors found(gaps_.size());
  parallel_ranges(Index(gaps_.size()), 256, threads, [&](Index g, Index last) {
    for (std::vector<float> distances; g < last; ++g) {
      distances.assign(candidates.size(), 0);
      for (Index k = weights_.starts[g]; k < weights_.starts[g + 1]; ++k) {
        const float* theirs = around.at(offset(g, k)).data();
        const float own = float(logs[weights_.indices[k]]),
                    weight = float(std::abs(weights_.values[k]));
        for (size_t c = 0; c < distances.size(); ++c)
          distances[c] += weight * (theirs[c] - own) * (theirs[c] - own);
      }
      std::vector<std::pair<float, size_t>> best;
      for (size_t c = 0; c < distances.size(); ++c) {
        if (best.size() == kAnalogues && distances[c] >= best.back().first) continue;
        const std::pair entry(distances[c], c);
        best.insert(std::upper_bound(best.begin(), best.end(), entry), entry);
        best.resize(std::min<size_t>(best.size(), kAnalogues));
      }
      for (int a = 0; a < kAnalogues; ++a) {
        const size_t c = best[a % best.size()].second;
        double error = 0;
        for (Index k = weights_.starts[g]; k < weights_.starts[g + 1]; ++k) {
          if (const float theirs = around.at(offset(g, k))[c]; theirs != kNowhere)
            error += weights_.values[k] * (logs[candidates[c]] - theirs);
        }
        found[g][a] = {float(error), float(std::sqrt(dispersion[candidates[c]]))};
      }
      // One more error lies further from their mean than they do themselves.
      const float widening = std::sqrt((kAnalogues + 1.0f) / (kAnalogues - 1));
      float centre = 0;
      for (const Error& error : found[g]) centre += error.known / kAnalogues;
      for (Error& error : found[g]) error.known = centre + widening * (error.known - centre);
    }
  });
  return found;
}

void Gaps::infer(const Errors& errors, double* mean, double* dispersion) const {
  const std::vector<double> medians = filled_medians(mean, dispersion);
  for (size_t g = 0; g < gaps_.size(); ++g) {
    double variance = 0;
    for (const auto& [known, deviation] : errors[g])
      variance += (known * known + deviation * deviation) / kAnalogues;
    for (Index k = weights_.starts[g]; k < weights_.starts[g + 1]; ++k)
      variance += std::pow(weights_.values[k], 2) * dispersion[weights_.indices[k]];
    dispersion[gaps_[g]] = std::min(variance, 9.0);
    mean[gaps_[g]] = medians[gaps_[g]] * std::exp(dispersion[gaps_[g]] / 2);
  }
}

}  // namespace opshift::detail
