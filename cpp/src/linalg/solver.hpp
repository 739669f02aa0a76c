// The two seams that every method is written against.
#pragma once

#include "linalg/block.hpp"

namespace opshift::detail {

// Matrices, one per lane: eight samples, or the same matrix eight times.
class Product {
 public:
  virtual ~Product() = default;
  // y = M x. Returns x^T M x.
  virtual Lanes apply(const Block& x, Block& y) const = 0;
};

// Something that solves with A. A solve has two halves because b^T A^-1 b is known after the
// first, which is all that conjugate gradients need in order to stop.
class Solver {
 public:
  virtual ~Solver() = default;
  // False for a preconditioner, which is only close to A^-1.
  virtual bool exact() const = 0;
  // Returns b^T A^-1 b.
  virtual Lanes begin(const Block& b, Block& work) const = 0;
  // x = A^-1 b + keep x, or A^-1 b when `keep` is null. Spoils `work`.
  virtual void finish(Block& work, const Lanes* keep, Block& x) const = 0;

  // From independent entries, an x with its energy spread evenly over all directions, as far as
  // this solver knows them. Spoils `entries`.
  virtual void whiten(Block& entries, Block& x) const { scale(1, entries, x); }

  // x = A^-T b, where x may be b. For a matrix that is not symmetric, `begin` returns no energy.
  virtual void solve_transposed(const Block& b, Block& work, Block& x) const { solve(b, work, x); }

  // A solver may solve for one vector, in place, faster than for a block: to the relative
  // energy error `accuracy`, or it throws. False if it has no such way.
  virtual bool solve_vector(double* /*x*/, double /*accuracy*/) const { return false; }
  // The same, from a guess at the solution. It is NaN where nothing is known, and may be empty.
  virtual bool solve_from(Span /*guess*/, double* x, double accuracy) const {
    return solve_vector(x, accuracy);
  }

  // For loads in the matrix's range, where solutions need not be projected onto it.
  virtual const Solver& unprojected() const { return *this; }

  // x = A^-1 b, where x may be b. Returns b^T A^-1 b.
  Lanes solve(const Block& b, Block& work, Block& x) const {
    const Lanes energy = begin(b, work);
    finish(work, nullptr, x);
    return energy;
  }
};

// A solver that does all its work in `begin`.
class OneStepSolver : public Solver {
 public:
  void finish(Block& work, const Lanes* keep, Block& x) const final {
    keep ? combine(1, work, *keep, x, x) : scale(1, work, x);
  }
};

}  // namespace opshift::detail
