// The estimators. A null matrix stands for the identity. docs/mathematics.md has the formulas.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "opshift/matrix.hpp"

namespace opshift {

// The plain solve.
struct Naive {};

// "es": A^-1 - beta A^-1 C, with the least error in the energy norm.
struct EnergyShift {
  OperatorPtr C;
  bool factorise = false;  // each sample, in place of conjugate gradients
};

using Method = std::variant<EnergyShift, Naive>;

// From a short name, such as "es".
Method parse_method(const std::string& name);
std::string method_name(const Method& method);

}  // namespace opshift
