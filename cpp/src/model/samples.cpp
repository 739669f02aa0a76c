#include "model/samples.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kUnknownFloor = 1e-6;
constexpr int kMostInexactSteps = 2000;
constexpr double kKeptFactorBytes = 64e6;  // larger sample factors are not kept between solves

}  // namespace

Samples::Samples(const System& centre, bool factorise)
    : centre_(centre),
      factorise_(factorise || centre.stiff()),
      parameters_(centre.structure().parameter_count),
      product_(centre.structure().lane_product()),
      stabilised_(centre.size()) {}

void Samples::draw(const Noise& noise, std::uint64_t seed, SampleRange range) {
  noise.draw_block(centre_.parameters(), range.streams(seed, kSample).data(), parameters_.data());
  const NoiseTraits traits = noise.traits();
  load(range, std::isfinite(traits.largest_factor) ? traits.smallest_factor : 0);
}

void Samples::load(SampleRange range, double smallest_factor, const double* dispersion) {
  range_ = range;
  steps = 0;
  factorised = 0;
  for (auto& factor : factors_) factor.reset();
  const Structure& structure = centre_.structure();
  mended = structure.mend(parameters_, centre_.parameters());
  floor_ = smallest_factor;
  if (smallest_factor <= 0) {
    const Span centre = centre_.parameters();
    const double* values = parameters_.data();
    Lanes lowest, poison;
    floor_ = 1;
    for (Index i = 0; i < centre.size(); ++i, values += kLanes) {
      const bool counts = centre[i] > 0 && structure.enters(i);
      const double reciprocal = counts ? 1 / centre[i] : 0, idle = !counts;
      for (int lane = 0; lane < kLanes; ++lane) {
        floor_[lane] = std::min(floor_[lane], values[lane] * reciprocal + idle);
        lowest[lane] = std::min(lowest[lane], values[lane]);
        poison[lane] += values[lane] * 0;
      }
    }
    for (int lane = 0; lane < range.count; ++lane) {
      if (poison[lane] != 0 || (lowest[lane] < 0 && !structure.signed_parameters)) {
        const std::string name = text("noise: in sample ", range.first + lane, ", parameters");
        check_parameters(structure, parameters_.lane(lane), name.c_str());
      }
      if (floor_[lane] <= 0 &&
          structure.loose_parts(parameters_.lane(lane)).count > centre_.loose_parts()) {
        reject(lane, "the noise removed edges, and cut off part of the graph");
      }
    }
  }
  for (double& bound : floor_)
    bound = std::clamp(structure.monotone ? bound : 0, kUnknownFloor, 1.0);
  product_->load(parameters_, dispersion, range.count);
}

std::array<bool, kLanes> Samples::iterate(double tolerance, const Lanes* reference,
                                          ConjugateGradients& cg, Block& x) {
  // The mean rate of convergence shows how wide the bulk of the spectrum is.
  const auto least = [&](int lane) {
    if (centre_.iterates()) return 1.0;
    if (least_floor == 0) return 0.0;
    const double rate = std::pow(std::abs(cg.residual[lane] / cg.initial[lane]), 0.5 / cg.steps);
    return std::min(least_floor, (1 - rate) / (1 + rate));
  };
  const int most = centre_.solver().exact() ? kStallSteps : kMostInexactSteps;
  std::array<bool, kLanes> done = {};
  Lanes first;
  for (bool going = true; going && cg.steps < most;) {
    cg.step(*product_, x);
    if (cg.steps == 1) first = reference ? *reference : cg.residual;
    going = false;
    for (int lane = 0; lane < kLanes; ++lane) {
      const double share = tolerance * std::max(floor_[lane], least(lane));
      done[lane] = !cg.broken[lane] &&
                   (cg.exhausted(lane) || cg.residual[lane] <= share * share * first[lane]);
      going |= !done[lane] && !cg.broken[lane];
    }
  }
  steps += cg.steps;
  return done;
}

bool Samples::correct(double tolerance, ConjugateGradients& cg, Block& x) {
  cg.start(centre_.solver().unprojected());
  const Lanes initial = cg.initial;
  const std::array<bool, kLanes> done = iterate(tolerance, &initial, cg, x);
  if (std::count(done.begin(), done.end(), false) == 0) return true;
  Block residual = cg.right_hand_side(), rest(x.rows());
  rest.clear();
  for (int lane = 0; lane < range_.count; ++lane) {
    if (done[lane]) continue;
    solve_directly(lane, residual, cg, rest);
    residual.set_lane(lane, std::vector<double>(x.rows()).data());
  }
  combine(1, x, 1, rest, x);
  cg.right_hand_side() = std::move(residual);
  return false;
}

void Samples::solve(const Block& b, double tolerance, ConjugateGradients& cg, Block& x) {
  const bool exact = centre_.solver().exact();
  std::array<bool, kLanes> done = {};
  if (!factorise_ && !centre_.structure().symmetric) {
    done = stabilised_.solve(*product_, centre_.solver(), b, tolerance / 20, kStallSteps / 2, x);
    steps += 2 * stabilised_.steps + 2;
  } else if (!factorise_) {
    scale(1, b, cg.right_hand_side());
    cg.start(centre_.solver());
    // With an exact preconditioner, what the first step leaves is the size of x - A^-1 b.
    const Lanes guess = cg.initial * 1e-2;
    done = iterate(tolerance, exact ? nullptr : &guess, cg, x);
  }
  for (int lane = 0; lane < range_.count; ++lane) {
    if (!done[lane]) solve_directly(lane, b, cg, x);
  }
  for (int lane = range_.count; lane < kLanes; ++lane) {
    if (!done[lane]) x.set_lane(lane, x.lane(0).data());
  }
}

void Samples::solve_directly(int lane, const Block& b, ConjugateGradients& cg, Block& x) {
  if (!centre_.solver().exact())
    reject(lane, "conjugate gradients failed on it (or the preconditioner is not definite)");
  std::unique_ptr<System>& factor = factors_[lane];
  try {
    if (!factor) factor = centre_.sibling(parameters_.lane(lane), 1, "its matrix");
  } catch (const NotPositiveDefiniteError& error) {
    reject(lane, error.what());
  }
  factorised[lane] = 1;
  Block& solution = cg.right_hand_side();
  factor->solve(b, cg, solution);
  x.set_lane(lane, solution.lane(lane).data());
  if (factor->factor_bytes > kKeptFactorBytes) factor.reset();
}

void Samples::verify(ConjugateGradients& cg, Block& probe, Block& x) {
  const Structure& structure = centre_.structure();
  const bool bounded = *std::min_element(floor_.begin(), floor_.end()) > kUnknownFloor;
  // `load` has checked a graph's connections, which settles it.
  if (bounded || (structure.monotone && structure.boundary.differences)) return;
  draw_uniform(probe.rows(), range_.streams(0, kPowerMethod).data(), probe.data());
  solve(probe, 1e-1, cg, x);
}

void Samples::reject(int lane, const std::string& cause) const {
  if (!centre_.structure().symmetric) {
    throw NotPositiveDefiniteError(text("bootstrap sample ", range_.first + lane,
                                        " fails, and skipping it would bias the result: ", cause));
  }
  throw NotPositiveDefiniteError(
      text("bootstrap sample ", range_.first + lane, " is not positive definite: ", cause,
           ". Skipping it would bias the shift; add decay or a ridge about as large as a small "
           "weight, use noise that keeps the matrix positive definite, or for Poisson noise use "
           "the method posterior"));
}

}  // namespace opshift::detail
