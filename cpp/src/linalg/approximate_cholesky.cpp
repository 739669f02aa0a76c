#include "linalg/approximate_cholesky.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostSteps = 2000;
// From this contrast on, a solution is refined until a correction is at most this share of it.
constexpr double kRefinedFrom = 1e16, kLastCorrection = 1e-6;
constexpr int kMostRefinements = 4;
constexpr size_t kGroup = 1024;
constexpr int kSmallestPart = 8192, kMostParts = 16;
constexpr int kNodesPerCutEdge = 24;  // at least

constexpr mention::Remedy kCholesky{"solver", "use the solver cholesky"};

double largest_size(const double* x, int count) {
  double largest = 0;
  for (int i = 0; i < count; ++i) largest = std::max(largest, std::abs(x[i]));
  return largest;
}

// As many as the longest edges allow.
int count_parts(const Pattern& pattern) {
  int parts = 1;
  for (; parts < kMostParts && pattern.size >= 2 * parts * kSmallestPart; parts *= 2) {
    const double per_node = 2.0 * parts / pattern.size;
    Index cut = 0;
    for (Index e = 0; e < pattern.entries(); e += 7) {
      const int i = pattern.ends[2 * e], j = pattern.ends[2 * e + 1];
      cut += 7 * (j >= 0 && int(i * per_node) != int(j * per_node));
    }
    if (cut * kNodesPerCutEdge > pattern.size) break;
  }
  return parts;
}

}  // namespace

template <class Body>
double ApproximateCholesky::over_parts(const Body& body) const {
  double sums[kMostParts];
  parallel_for(parts(), threads_, [&](Index part, int) { sums[part] = body(int(part)); });
  return std::accumulate(sums, sums + parts(), 0.0);
}

ApproximateCholesky::ApproximateCholesky(const Pattern& pattern, MatrixValues values, int threads)
    : size_(pattern.size),
      threads_(threads),
      row_sums_(std::move(values.row_sums)),
      pieces_(count_parts(pattern) + 1) {
  Piece& last = pieces_.back();
  std::vector<Buffer<Edge>> leaving(parts());
  Buffer<int> touched(size_, 0);  // the last sweep in which a neighbour went, or -1 to wait
  over_parts([&](int part) {
    const int first = start_of(part), end = start_of(part + 1);
    pieces_[part].edges.reserve(pattern.entries() / parts());
    for (Index e = 0; e < pattern.entries(); ++e) {
      const Edge edge{pattern.ends[2 * e], pattern.ends[2 * e + 1], -values.off_diagonal[e]};
      if (edge.from < first || edge.from >= end || edge.to < 0 || !(edge.weight > 0)) continue;
      (edge.to >= first && edge.to < end ? pieces_[part].edges : leaving[part]).push_back(edge);
    }
    return 0;
  });
  values = {};
  for (const Buffer<Edge>& edges : leaving)
    last.edges.insert(last.edges.end(), edges.begin(), edges.end());
  for (const Edge& edge : last.edges) touched[edge.from] = touched[edge.to] = -1;

  {
    ShrinkingGraph graph(size_);
    std::vector<ShrinkingGraph::Eliminator> eliminators;
    for (int part = 0; part <= parts(); ++part) eliminators.emplace_back(graph, size_ / parts());
    Buffer<double> sums = row_sums_;
    std::vector<Buffer<int>> alive(parts());
    over_parts([&](int part) {
      const int first = start_of(part), end = start_of(part + 1);
      eliminators[part].link(first, end, {&pieces_[part].edges, &last.edges});
      Buffer<int> waiting;
      for (int node = first; node < end; ++node)
        (touched[node] < 0 ? waiting : alive[part]).push_back(node);
      Piece& piece = pieces_[part];
      piece.rows.reserve(4 * piece.edges.size()), piece.values.reserve(4 * piece.edges.size());
      piece.eliminate(eliminators[part], alive[part], waiting.size(), sums, touched);
      alive[part].insert(alive[part].end(), waiting.begin(), waiting.end());
      return 0;
    });
    Buffer<int> rest;
    for (const Buffer<int>& nodes : alive) rest.insert(rest.end(), nodes.begin(), nodes.end());
    for (const int node : rest) touched[node] = 0;
    last.eliminate(eliminators.back(), rest, 0, sums, touched);
  }

  Buffer<int>& position = touched;
  int column = 0;
  for (Piece& piece : pieces_) {
    piece.first = column;
    for (const int node : piece.nodes) position[node] = column++;
  }
  parallel_for(parts() + 1, threads_, [&](Index p, int) {
    for (int& row : pieces_[p].rows) row = position[row];
    pieces_[p].rows.resize(pieces_[p].rows.size() + Columns::kFarAhead, 0);
  });
}

// Sweeps take nodes of low degree that are not neighbours. That is close to minimum degree, and
// walks through memory in order.
void ApproximateCholesky::Piece::eliminate(ShrinkingGraph::Eliminator& graph, Buffer<int>& alive,
                                           size_t spared, Buffer<double>& sums,
                                           Buffer<int>& touched) {
  nodes.reserve(alive.size()), heights.reserve(alive.size()), pivots.reserve(alive.size());
  for (int sweep = 1; alive.size() > spared; ++sweep) {
    double degrees = 0;
    for (const int node : alive) degrees += graph.degree(node);
    const double limit = std::ceil(degrees / double(alive.size()));
    size_t kept = 0, grouped = nodes.size(), entry = rows.size();
    for (size_t k = 0; k < alive.size(); ++k) {
      const int node = alive[k];
      if (k + 16 < alive.size())
        graph.expect(alive[k + 16], alive[k + 8]), prefetch(&touched[alive[k + 16]]);
      if (touched[node] == sweep || graph.degree(node) > limit) {
        alive[kept++] = node;
        continue;
      }
      if (nodes.size() - grouped == kGroup) {
        checkpoint();
        group_by_height(std::exchange(grouped, nodes.size()), std::exchange(entry, rows.size()));
      }
      const std::vector<Link>& links = graph.take(node);
      double pivot = sums[node];
      for (const Link& link : links) pivot += link.weight;
      if (!(pivot >= std::numeric_limits<double>::min()))
        throw NotPositiveDefiniteError(diagnose("it is singular at ", mention::Unknown{node}));
      nodes.push_back(node), heights.push_back(int(links.size())), pivots.push_back(pivot);
      for (const Link& link : links) {
        const double share = link.weight / pivot;
        rows.push_back(link.node), values.push_back(-share);
        sums[link.node] += share * sums[node];
        touched[link.node] = sweep;
      }
      graph.join_taken(pivot, node);
    }
    alive.resize(kept);
    group_by_height(grouped, entry);
  }
}

// Columns of one sweep are independent. With equal heights together, solves predict their branches.
void ApproximateCholesky::Piece::group_by_height(size_t column, size_t entry) {
  const auto from = [](const auto& all, size_t start) {
    return std::decay_t<decltype(all)>(all.begin() + start, all.end());
  };
  const Buffer<int> old_nodes = from(nodes, column), old_heights = from(heights, column),
                    old_rows = from(rows, entry);
  const Buffer<double> old_pivots = from(pivots, column), old_values = from(values, entry);
  std::vector<Index> starts = {0};
  for (const int height : old_heights) starts.push_back(starts.back() + height);
  const Lists by_height = make_lists(64, [&](const auto& put) {
    for (size_t k = 0; k < old_heights.size(); ++k) put(std::min(old_heights[k], 63), int(k));
  });
  for (const int k : by_height.items) {
    nodes[column] = old_nodes[k], heights[column] = old_heights[k],
    pivots[column++] = old_pivots[k];
    for (Index e = starts[k]; e < starts[k + 1]; ++e)
      rows[entry] = old_rows[e], values[entry++] = old_values[e];
  }
}

double ApproximateCholesky::bytes() const {
  double sum = 24.0 * size_;
  for (const Piece& piece : pieces_)
    sum += 12.0 * double(piece.values.size()) + 16.0 * double(piece.edges.size());
  return sum;
}

Lanes ApproximateCholesky::begin(const Block& b, Block& work) const {
  const Piece& last = pieces_.back();
  Lanes energy;
  kernels().gather_columns(last.view(), b.data(), work.data());
  for (const Piece& piece : pieces_) {
    if (&piece != &last) kernels().gather_columns(piece.view(), b.data(), work.data());
    kernels().forward_columns(piece.view(), work.data(), energy.data());
  }
  return energy;
}

void ApproximateCholesky::finish(Block& work, const Lanes* keep, Block& x) const {
  for (int p = parts(); p >= 0; --p)
    kernels().backward_columns(pieces_[p].view(), work.data(), keep ? keep->data() : nullptr,
                               x.data());
}

void ApproximateCholesky::whiten(Block& entries, Block& x) const {
  for (const Piece& piece : pieces_)
    divide_by_roots({piece.pivots.data(), Index(piece.pivots.size())},
                    entries.data() + Index(piece.first) * kLanes);
  finish(entries, nullptr, x);
}

double ApproximateCholesky::Piece::forward(double* z) const {
  const int* row = rows.data();
  const double* value = values.data();
  double energy = 0;
  for (size_t k = 0; k < nodes.size(); ++k) {
    const double own = z[first + k];
    for (const int* end = row + heights[k]; row < end; ++row)
      prefetch(z + row[Columns::kFarAhead]), z[*row] -= *value++ * own;
    energy += own * (z[first + k] = own / pivots[k]);
  }
  return energy;
}

void ApproximateCholesky::Piece::backward(double* z) const {
  const int* row = rows.data() + values.size();
  const double* value = values.data() + values.size();
  for (size_t k = nodes.size(); k-- > 0;) {
    double even = z[first + k], odd = 0;
    const int* end = row - heights[k];
    const Index ahead = std::min<Index>(Columns::kFarAhead, end - rows.data());
    for (; row > end + 1; row -= 2, value -= 2) {
      prefetch(z + row[-1 - ahead]), prefetch(z + row[-2 - ahead]);
      even -= value[-1] * z[row[-1]], odd -= value[-2] * z[row[-2]];
    }
    if (row > end) even -= *--value * z[*--row];
    z[first + k] = even + odd;
  }
}

double ApproximateCholesky::precondition(const Buffer<double>& r, Buffer<double>& z) const {
  const auto gather = [&](const Piece& piece) {
    for (size_t k = 0; k < piece.nodes.size(); ++k) z[piece.first + k] = r[piece.nodes[k]];
  };
  const Piece& last = pieces_.back();
  gather(last);
  double energy =
      over_parts([&](int part) { return gather(pieces_[part]), pieces_[part].forward(z.data()); });
  energy += last.forward(z.data());
  last.backward(z.data());
  return energy;
}

double ApproximateCholesky::multiply(const Buffer<double>& x, Buffer<double>& y) const {
  const auto add = [&](const Piece& piece, double energy) {
    for (const auto& [i, j, weight] : piece.edges) {
      const double drop = x[i] - x[j], flow = weight * drop;
      y[i] += flow, y[j] -= flow, energy += flow * drop;
    }
    return energy;
  };
  return add(pieces_.back(), over_parts([&](int part) {
               double energy = 0;
               for (int i = start_of(part), end = start_of(part + 1); i < end; ++i)
                 energy += x[i] * (y[i] = row_sums_[i] * x[i]);
               return add(pieces_[part], energy);
             }));
}

double ApproximateCholesky::contrast() const {
  double least = std::numeric_limits<double>::infinity(), most = 0;
  for (const Piece& piece : pieces_) {
    for (const double pivot : piece.pivots)
      least = std::min(least, pivot), most = std::max(most, pivot);
  }
  return most / least;
}

// At a high contrast, the rounding of strong edges' flows takes the running residual away from the
// true one. So the true one is solved for in turn, which also measures the error.
bool ApproximateCholesky::solve_vector(double* x, double accuracy) const {
  if (contrast() < kRefinedFrom) return iterate(x, accuracy), true;
  const Buffer<double> load(x, x + size_);
  const double goal = std::max(kLastCorrection, kEntrySlack * accuracy);
  iterate(x, accuracy);
  Buffer<double> correction(size_);
  for (int round = 1;; ++round) {
    multiply(Buffer<double>(x, x + size_), correction);
    for (int i = 0; i < size_; ++i) correction[i] = load[i] - correction[i];
    iterate(correction.data(), std::max(accuracy, kLastCorrection));
    for (int i = 0; i < size_; ++i) x[i] += correction[i];
    const double error = largest_size(correction.data(), size_), size = largest_size(x, size_);
    if (error <= goal * size) return true;
    require(round < kMostRefinements,
            "the weights span too many decades for the iterative solver, "
            "which reached a relative error of ",
            error / size, "; ", kCholesky);
  }
}

void ApproximateCholesky::iterate(double* x, double accuracy) const {
  const int n = size_;
  // Scaled so that energies stay in range, whatever the units are.
  const double largest = largest_size(x, n);
  if (largest == 0) return;
  const Buffer<double>& pivots = (pieces_[0].pivots.empty() ? pieces_.back() : pieces_[0]).pivots;
  const double unit = std::sqrt(pivots[pivots.size() / 2]);
  Buffer<double> r(n), work(n), direction(n, 0.0);
  for (int i = 0; i < n; ++i) r[i] = std::exchange(x[i], 0) / largest * unit;
  const double initial = precondition(r, work);
  double residual = initial, keep = 0;
  // The energy hardly sees a weak region beside a strong one, so each entry must settle too. The
  // preconditioned residual is about its error.
  const auto settled = [&] {
    return largest_size(work.data(), n) <= kEntrySlack * accuracy * largest_size(x, n);
  };
  const auto turn = [&](const Piece& piece) {
    for (size_t k = 0; k < piece.nodes.size(); ++k)
      direction[piece.nodes[k]] = work[piece.first + k] + keep * direction[piece.nodes[k]];
    return 0;
  };
  for (int step = 0;; ++step) {
    over_parts([&](int part) { return pieces_[part].backward(work.data()), turn(pieces_[part]); });
    turn(pieces_.back());
    if (residual <= accuracy * accuracy * initial && settled()) break;
    require(step < kMostSteps && std::isfinite(residual),
            "the iterative solver reached a relative error of ", std::sqrt(residual / initial),
            ", and not ", accuracy, ", in ", step, " steps; ", kCholesky);
    const double length = residual / multiply(direction, work);
    over_parts([&](int part) {
      for (int i = start_of(part), end = start_of(part + 1); i < end; ++i)
        x[i] += length * direction[i], r[i] -= length * work[i];
      return 0;
    });
    const double next = precondition(r, work);
    keep = next / std::exchange(residual, next);
  }
  for (int i = 0; i < n; ++i) x[i] = x[i] / unit * largest;
}

}  // namespace opshift::detail
