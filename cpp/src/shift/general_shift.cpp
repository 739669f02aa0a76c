// "gs" (Etter and Ying, arXiv:2010.09656): beta = E[k^T B (x - y)] / E[k^T B k], k = C S^-1 D q.
// "rs" (Etter and Ying, arXiv:2104.11294) is the same with B = A^T A.
#include "shift/scalar_shift.hpp"

namespace opshift::detail {

Needs check(const Model& model, const GeneralShift& method) {
  check_square(method.B, model.size(), "B");
  check_square(method.C, model.size(), "C");
  check_square(method.D, model.size(), "D");
  Needs needs{Index(method.C || method.D ? 8 : 6) * model.size()};
  needs.any_matrix = true;
  return needs;
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const GeneralShift& method) {
  return std::make_unique<ScalarEstimator>(
      problem,
      ScalarShift{method.B ? kGivenNorm : kL2Norm, method.B, method.C, method.D, method.factorise});
}

Needs check(const Model& model, const ResidualShift&) { return check(model, GeneralShift()); }

std::unique_ptr<Correction> make_correction(const Problem& problem, const ResidualShift&) {
  return std::make_unique<ScalarEstimator>(
      problem, ScalarShift{kEnergyNorm, nullptr, nullptr, nullptr, false, true});
}

}  // namespace opshift::detail
