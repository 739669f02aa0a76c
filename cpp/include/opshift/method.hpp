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

// "gs": A^-1 - beta C A^-1 D, with the least error in the norm of B.
struct GeneralShift {
  OperatorPtr B, C, D;
  bool factorise = false;
};

enum class Window {
  kSoft,      // "es-t-s": even orders; rises to "es" if S < 2 A
  kHard,      // "es-t-h": even orders; converges if S < 2 A
  kRebased,   // "es-tr": rises to "es" if S <= alpha A
  kAdaptive,  // "es-tra": takes each sample's own alpha, and always converges
  kCustom,
};

inline constexpr int kHighestOrder = 32;

// Approximates "es" by a series that solves with A alone.
struct SeriesShift {
  Window window = Window::kAdaptive;
  int order = 4;
  double alpha = 0;  // 0: the noise's largest factor for kRebased, and 1 for kCustom
  OperatorPtr C;
  std::vector<double> numerator, denominator;  // kCustom's weights of the powers 0 to `order`
};

// "blend": a fitted sum of up to four inverses, one of them of the denoised parameters. It is this
// library's extension and has no theorem behind it; it gains most where the truth is smooth.
struct Blend {};

// "posterior": one plain solve with the weights' mean given the observation, under a prior that is
// learned from the observation. It serves every load, and needs no samples.
struct Posterior {};

// "rs": (1 - beta) A^-1, with the least residual |A (x - x*)|. It needs no symmetry.
struct ResidualShift {};

// "auto": "es" for a symmetric matrix. Otherwise "rs", or "gs" for a given load.
struct Automatic {};

using Method = std::variant<EnergyShift, Naive, GeneralShift, SeriesShift, Blend, Posterior,
                            ResidualShift, Automatic>;

// From a short name, such as "es" or "es-tra:4".
Method parse_method(const std::string& name);
std::string method_name(const Method& method);

}  // namespace opshift
