// The derivative of one number by every parameter, from a solution and an adjoint.
//
// Let x solve A x = f, and let the adjoint y solve A^T y = c. If the parameters move the residual
// A x - f by dr, they move c^T x by -y^T dr.
#pragma once

#include <cmath>

#include "model/structure.hpp"

namespace opshift::detail {

// A solution, and the boundary values that it was found for.
struct Driven {
  Span x;
  const Drive& drive;
};

// A sum that remembers how large its terms were.
struct Drop {
  double value = 0, size = 0;
  void add(double term) { value += term, size += std::abs(term); }
  // Whether it is more than the error of an accurate solve.
  bool real() const { return std::abs(value) > 1e-8 * size; }
};

// What the rows of a pattern of edges measure: the first end's value less the second's.
std::vector<Drop> edge_drops(const Pattern& edges, Index count, const Boundary& boundary,
                             Driven solution);

// A structure that knows how its matrix depends on its parameters.
class Differentiable {
 public:
  // -y^T dr for each parameter. All are zero if they would be nothing but rounding. `loose` has the
  // parts that these parameters leave loose.
  virtual std::vector<double> derivatives(Span parameters, const LooseParts& loose, Driven solution,
                                          Driven adjoint) const = 0;

 protected:
  ~Differentiable() = default;
};

}  // namespace opshift::detail
