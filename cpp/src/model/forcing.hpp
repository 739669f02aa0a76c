// The solution for one load, and how samples move it.
#pragma once

#include "model/samples.hpp"

namespace opshift::detail {

// Sources and boundary values, prepared for one structure.
struct Forcing {
  std::vector<double> sources;  // empty for none
  Drive drive;

  bool idle() const { return sources.empty() && drive.idle(); }
  // f = the right-hand side, for these matrices.
  void write(const Structure& structure, const LaneProduct& matrices, Block& f) const;
  // r = f - S x for each sample.
  void residual(const Samples& samples, const Block& x, Block& r) const;
  // The solution, less the drive's level.
  std::vector<double> solve(const System& system, double accuracy = System::kAccuracy) const;
  // Scales the sources so that a distribution x is their solution as it stands.
  void normalise(const System& system, Span x);
};

// `Forcing::solve` for each of them, one after another. So are the `guesses`, which are NaN where
// they say nothing, and may be empty.
std::vector<double> solve_each(const std::vector<const Forcing*>& forcings, const System& system,
                               double accuracy, Span guesses = {});

// S^-1 f(S) - y for a nearby solution y, in every lane. The error of the solve is then relative to
// that change. `residual` is left as f(S) - S y.
void solve_change(const Forcing& forcing, Span y, Samples& samples, double tolerance,
                  ConjugateGradients& cg, Block& residual, Block& change);

// Each entry must be known to this share of its distance from the nearer of two ends.
struct EntryAccuracy {
  double share, low, high;
};

// A chain's x = S^-1 f(S), from a nearby solution y. An iteration judges its error by the largest
// entries, and can leave those of rare states wrong by any factor. So a sample that lacks the
// `accuracy` is refined, and if that does not help it is factorised.
void solve_entries(const Forcing& forcing, Span y, Samples& samples, double tolerance,
                   EntryAccuracy accuracy, ConjugateGradients& cg, Block& x);

}  // namespace opshift::detail
