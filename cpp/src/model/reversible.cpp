// The likeliest chain with detailed balance shares out the two counts of a pair of states in the
// ratio exp(u_i) : exp(u_j), with the u that keep every row's total. That is the model of Bradley
// and Terry, whose likelihood is concave in u, with a graph Laplacian for its Hessian.
#include <cmath>
#include <numeric>

#include "linalg/approximate_cholesky.hpp"
#include "model/steps.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostSteps = 200;
constexpr double kSettled = 1e-11, kLongestStep = 1;  // in differences of u
constexpr size_t kMostScaledSteps = 100;
constexpr double kStepAccuracy = 1e-5, kRidge = 1e-13;

struct Exchange {
  int i, j;
  size_t there, back;
  double sum, odds = 0, weight = 0;  // the odds are u_i - u_j
};

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Solves with the links' Laplacian by an approximate factor, at a cost that follows their number.
// One state of each set of states that reach each other is tied to the ground.
std::vector<double> factored_step(const std::vector<Exchange>& links, const Classes& classes,
                                  std::vector<double> gradient) {
  Pattern pattern{int(gradient.size()), {}};
  MatrixValues values;
  values.diagonal.assign(pattern.size, 0.0);
  for (const Exchange& l : links) {
    pattern.ends.insert(pattern.ends.end(), {l.j, l.i});
    values.off_diagonal.push_back(-l.weight);
    values.diagonal[l.i] += l.weight, values.diagonal[l.j] += l.weight;
  }
  std::vector<char> tied(classes.closed.size(), false);
  for (int i = 0; i < pattern.size; ++i) {
    const double weight = values.diagonal[i] > 0 ? values.diagonal[i] : 1;
    values.row_sums.push_back(std::exchange(tied[classes.of[i]], true) ? kRidge * weight : weight);
    values.diagonal[i] += values.row_sums[i];
  }
  ApproximateCholesky(pattern, std::move(values), 1).solve_vector(gradient.data(), kStepAccuracy);
  return gradient;
}

// The same by conjugate gradients, scaled by the diagonal. That is faster for a small chain, or one
// that mixes well. Empty if it takes too many steps, as along a path.
std::vector<double> scaled_step(const std::vector<Exchange>& links, std::vector<double> residual) {
  const size_t n = residual.size();
  std::vector<double> diagonal(n, 1e-300), step(n, 0.0), direction = step, scaled = step,
                                                         image = step;
  for (const Exchange& l : links) diagonal[l.i] += l.weight, diagonal[l.j] += l.weight;
  double goal = 0, last = 1;
  for (size_t k = 0; k < 2 * n + 20; ++k) {
    for (size_t i = 0; i < n; ++i) scaled[i] = residual[i] / diagonal[i];
    const double square = dot(residual, scaled);
    if (k == 0) goal = 1e-10 * square;
    if (!(square > goal)) break;
    if (k == kMostScaledSteps) return {};
    for (size_t i = 0; i < n; ++i)
      direction[i] = scaled[i] + square / last * direction[i],
      image[i] = kRidge * diagonal[i] * direction[i];
    for (const Exchange& l : links) {
      const double flow = l.weight * (direction[l.i] - direction[l.j]);
      image[l.i] += flow, image[l.j] -= flow;
    }
    const double length = (last = square) / dot(direction, image);
    for (size_t i = 0; i < n; ++i)
      step[i] += length * direction[i], residual[i] -= length * image[i];
  }
  return step;
}

}  // namespace

void make_reversible(const Markov& chain, const std::vector<int>& reverses,
                     std::vector<double>& counts) {
  const Classes classes(chain.states, chain.transitions, counts.data());
  std::vector<Exchange> links;
  for (size_t e = 0; e < counts.size(); ++e) {
    const auto [i, j] = chain.transitions[e];
    if (i >= j || reverses[e] < 0 || classes.of[i] != classes.of[j]) continue;
    const double sum = counts[e] + counts[reverses[e]];
    if (sum > 0) links.push_back({i, j, e, size_t(reverses[e]), sum});
  }
  const auto share = [](double odds) { return 1 / (1 + std::exp(-odds)); };
  bool mixes_well = true;
  for (int step = 0; step < kMostSteps; ++step) {
    checkpoint();
    std::vector<double> gradient(chain.states, 0.0);
    for (Exchange& l : links) {
      const double there = share(l.odds), back = share(-l.odds);
      const double excess = counts[l.there] * back - counts[l.back] * there;
      gradient[l.i] += excess, gradient[l.j] -= excess, l.weight = l.sum * there * back;
    }
    std::vector<double> move;  // Newton's
    if (mixes_well) move = scaled_step(links, gradient);
    mixes_well = !move.empty();
    if (!mixes_well) move = factored_step(links, classes, std::move(gradient));
    double longest = 0;
    for (const Exchange& l : links) longest = std::max(longest, std::abs(move[l.i] - move[l.j]));
    if (!(longest > kSettled)) break;
    for (Exchange& l : links)
      l.odds += (move[l.i] - move[l.j]) / std::max(1.0, longest / kLongestStep);
  }
  for (const Exchange& l : links)
    counts[l.there] = l.sum * share(l.odds), counts[l.back] = l.sum * share(-l.odds);
}

}  // namespace opshift::detail
