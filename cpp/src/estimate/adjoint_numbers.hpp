// Numbers that are linear in x, under many loads, from one solve for each number.
//
// Let x be a load's solution for the centre's matrix A, and r = f(S) - S x its residual in a sample
// S. A number with the weights c on x then has, in that sample, its value at x plus y^T r, where
// the adjoint y solves S y = c. With f(A) = A x that is y^T (f(S) - f(A)) - x^T (S - A) y, so a
// load costs one product of two vectors. A loose y leaves an error that is the product of its own
// error and of how far the sample moves x.
#pragma once

#include "linalg/stack.hpp"
#include "response/response.hpp"

namespace opshift::detail {

class AdjointNumbers {
 public:
  // Whether the matrix is symmetric, all that reads a load is linear, and there are enough loads.
  static bool pays(const std::vector<std::unique_ptr<Setting>>& settings);

  // `centres` has each setting's solution. The responses must have been prepared.
  AdjointNumbers(const std::vector<std::unique_ptr<Setting>>& settings,
                 const std::vector<Solved>& centres, const Options& options);

  // Solves the samples for a forcing, and gives the change from the centre's solution for it.
  using SolveChange = std::function<void(const Forcing&, Span centre, Block& change)>;
  // `numbers` has those of all responses, load after load. The linear ones were read with the
  // samples' coefficients and the centre's x. This adds what the change of x does to them.
  void add_changes(const Samples& samples, const SolveChange& solve, ConjugateGradients& cg,
                   Block& y, std::vector<Lanes>& numbers) const;

 private:
  struct Reading {
    int load;
    size_t number;
  };
  struct Shared {
    Forcing forcing;
    std::vector<Reading> readings = {};  // that have this adjoint
  };
  Lanes driven_change(const Samples& samples, const Block& y) const;

  const System& system_;
  const Drive& drive_;
  std::vector<Shared> adjoints_;
  std::vector<double> at_centre_;  // the adjoints' solutions, one after another
  Stack solutions_;                // of the loads
};

}  // namespace opshift::detail
