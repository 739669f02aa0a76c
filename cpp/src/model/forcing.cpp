#include "model/forcing.hpp"

#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Each costs about as much as the first solve, and gains as many digits.
constexpr int kMostRefinements = 2;
constexpr Index kSpare = 16;  // so that a few numbers can follow a large x without a copy of it

// 1 in the lanes where some entry's error is too large, and 0 in the others.
Lanes inaccurate(const Block& x, const Block& errors, EntryAccuracy accuracy, int lanes_in_use) {
  Lanes found;
  for (Index i = 0; i < x.rows(); ++i) {
    const Lanes values = row_of({x.data(), true}, i), error = row_of({errors.data(), true}, i);
    for (int lane = 0; lane < lanes_in_use; ++lane) {
      const double room = std::min(values[lane] - accuracy.low, accuracy.high - values[lane]);
      const double rounding = System::kAccuracy * std::abs(values[lane]);
      if (!(std::abs(error[lane]) <= accuracy.share * room + rounding)) found[lane] = 1;
    }
  }
  return found;
}

}  // namespace

void Forcing::write(const Structure& structure, const LaneProduct& matrices, Block& f) const {
  sources.empty() ? f.clear() : f.fill(sources.data());
  structure.boundary.add_load(drive, matrices.weights(), f);
}

void Forcing::residual(const Samples& samples, const Block& x, Block& r) const {
  samples.product().apply(x, r);
  double* values = r.data();
  for (Index i = 0; i < r.rows(); ++i, values += kLanes) {
    const double source = sources.empty() ? 0 : sources[i];
    for (int lane = 0; lane < kLanes; ++lane) values[lane] = source - values[lane];
  }
  samples.centre().structure().boundary.add_load(drive, samples.product().weights(), r);
}

std::vector<double> Forcing::solve(const System& system, double accuracy) const {
  return solve_each({this}, system, accuracy);
}

std::vector<double> solve_each(const std::vector<const Forcing*>& forcings, const System& system,
                               double accuracy, Span guesses) {
  const Structure& structure = system.structure();
  const Index size = system.size(), count = Index(forcings.size());
  std::vector<double> solutions;
  const auto append = [&](std::vector<double> x) {
    for (const double value : x)
      require(std::isfinite(value), "the solution overflows; scale the load down");
    if (structure.distribution) {
      const double sum = std::accumulate(x.begin(), x.end(), 0.0);
      for (double& value : x) value /= sum;
    }
    if (solutions.empty()) return solutions.swap(x);
    solutions.insert(solutions.end(), x.begin(), x.end());
  };
  const auto load = [&](Index k) {
    std::vector<double> f;
    f.reserve(size + kSpare), f = forcings[k]->sources;
    f.resize(size, 0.0);
    if (!forcings[k]->drive.idle())
      structure.boundary.add_load(forcings[k]->drive, system.boundary_weights(), f);
    return f;
  };

  // A block costs as much as three or four vectors.
  const bool singly = system.iterates() && (count <= 3 || system.by_multigrid());
  Block x(size);
  ConjugateGradients cg(system.size());
  for (Index first = 0; first < count; first += singly ? 1 : kLanes) {
    checkpoint();
    std::vector<double> f = load(first);
    if (singly)
      system.iterate({guesses.data() + first * guesses.size() / count, guesses.size() / count}, f,
                     accuracy);
    if (singly || (count == 1 && forcings[0]->idle())) {
      append(std::move(f));
      continue;
    }
    const int lanes = int(std::min<Index>(kLanes, count - first));
    x.fill(f.data());
    for (int lane = 1; lane < lanes; ++lane) x.set_lane(lane, load(first + lane).data());
    system.solve(x, cg, x, accuracy);
    for (int lane = 0; lane < lanes; ++lane) append(x.lane(lane));
  }
  return solutions;
}

void Forcing::normalise(const System& system, Span x) {
  Block block(system.size()), image(system.size());
  block.fill(x.data());
  system.product().apply(block, image);
  const double ratio =
      mean(image)[0] * system.size() / std::accumulate(sources.begin(), sources.end(), 0.0);
  for (double& source : sources) source *= ratio;
}

void solve_change(const Forcing& forcing, Span y, Samples& samples, double tolerance,
                  ConjugateGradients& cg, Block& residual, Block& change) {
  change.fill(y.data());
  forcing.residual(samples, change, residual);
  const Structure& structure = samples.centre().structure();
  if (samples.centre().stiff()) {  // the whole solution, which has no cancellation in it
    Block x(change.rows());
    forcing.write(structure, samples.product(), x);
    samples.solve(Block(x), tolerance, cg, x);
    const Lanes sum = structure.distribution ? double(x.rows()) * mean(x) : 1;
    return combine(ratio(1, sum), x, -1, change, change);
  }
  samples.solve(residual, tolerance, cg, change);
  if (!structure.distribution) return;
  const Lanes gain = double(change.rows()) * mean(change);
  residual.fill(y.data());
  combine(ratio(1, 1 + gain), change, ratio(0 - gain, 1 + gain), residual, change);
}

void solve_entries(const Forcing& forcing, Span y, Samples& samples, double tolerance,
                   EntryAccuracy accuracy, ConjugateGradients& cg, Block& x) {
  const System& centre = samples.centre();
  Block load(x.rows()), step(x.rows());
  Lanes open = 1;
  x.fill(y.data());
  forcing.residual(samples, x, load);
  for (int round = 0; round <= kMostRefinements && total(open) > 0 && !centre.stiff(); ++round) {
    scale(open, load, load);
    samples.solve(load, tolerance, cg, step);
    combine(1, x, 1, step, x);
    forcing.residual(samples, x, load);
    centre.solver().solve(load, cg.spare(), step);
    open = inaccurate(x, step, accuracy, samples.count());
  }
  // A correction to y would cancel, so these lanes solve for the whole of x.
  forcing.write(centre.structure(), samples.product(), load);
  for (int lane = 0; lane < samples.count(); ++lane) {
    if (open[lane] > 0) samples.solve_directly(lane, load, cg, x);
  }
  if (centre.structure().distribution) scale(ratio(1, double(x.rows()) * mean(x)), x, x);
}

}  // namespace opshift::detail
