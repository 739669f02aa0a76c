// The terms K_j of the blend, and the inverse that sums them.
#pragma once

#include "shift/inverse.hpp"

namespace opshift::detail {

enum class Term {
  kInverse,   // M^-1
  kDiagonal,  // diag(M)^-1
  kKnown,     // M^-1 F M^-1
  kDenoised,  // M(denoised parameters)^-1
};

const char* term_name(Term term);

// out = b / diagonal, kept within the range of the system's matrix. `out` may be b.
void divide_by_diagonal(const System& system, const Block& b, Weights diagonal, Block& out);

// `denoised` is null unless kDenoised is a term. It also solves for the boundary values.
std::shared_ptr<const Inverse> blended(std::shared_ptr<const System> observed,
                                       std::shared_ptr<const System> denoised,
                                       const std::vector<Term>& terms,
                                       const std::vector<double>& coefficients);

}  // namespace opshift::detail
