// "gs" (Etter and Ying, arXiv:2010.09656): beta = E[k^T B (x - y)] / E[k^T B k], k = C S^-1 D q.
#include "estimate/scalar_shift.hpp"

namespace opshift::detail {

Needs check(const Model& model, const GeneralShift& method) {
  check_square(method.B, model.size(), "B");
  check_square(method.C, model.size(), "C");
  check_square(method.D, model.size(), "D");
  return {Index(method.C || method.D ? 8 : 6) * model.size()};
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const GeneralShift& method) {
  return std::make_unique<ScalarEstimator>(
      problem,
      ScalarShift{method.B ? kGivenNorm : kL2Norm, method.B, method.C, method.D, method.factorise});
}

}  // namespace opshift::detail
