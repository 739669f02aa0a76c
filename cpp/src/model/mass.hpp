// A known mass, and what it means for each kind of model.
#pragma once

#include <variant>

#include "model/system.hpp"

namespace opshift::detail {

class SolidStructure;

// One value, a diagonal or a matrix; see quantities::eigenvalues.
using GivenMass = std::variant<std::vector<double>, SparseMatrix>;

// What moves in one system, and with what mass.
struct Inertia {
  std::shared_ptr<const SparseMatrix> matrix;  // over all the unknowns
  std::vector<int> moving = {};                // a solid's held and empty entries do not
  // Takes the constant of each loose part out of a block, orthogonally in the mass. Null if there
  // are none to take out.
  std::function<void(Block&)> deflate = nullptr;
  int freedom = 0;       // the number of eigenvalues above zero, at most
  double lightened = 0;  // the share of a solid's mass that its partly empty cells lose
};

class Mass {
 public:
  // Throws InputError unless it suits the model, whose structure must outlive it.
  Mass(const Model& model, const GivenMass& given);
  Inertia of(const System& system) const;

 private:
  Inertia of_solid(const System& system) const;

  const SolidStructure* solid_;
  bool maps_;
  std::vector<double> densities_;               // of a solid
  std::shared_ptr<const SparseMatrix> matrix_;  // of any other model
};

}  // namespace opshift::detail
