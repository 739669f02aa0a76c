// The main job: from a noisy model to a better inverse.
#pragma once

#include <memory>
#include <vector>

#include "opshift/method.hpp"
#include "opshift/model.hpp"
#include "opshift/options.hpp"
#include "opshift/report.hpp"

namespace opshift {

namespace detail {
class Inverse;
}

// A linear map to use in place of A^-1. Immutable, cheap to copy, and safe to share between
// threads.
class ShiftedInverse {
 public:
  ShiftedInverse(std::shared_ptr<const detail::Inverse> inverse, Report report);

  int size() const;
  const Report& report() const { return report_; }

  // `b` holds any number of right-hand sides, one after another; so does the result.
  std::vector<double> solve(Span b) const;

  const std::shared_ptr<const detail::Inverse>& state() const {
    return inverse_;
  }  // for the library

 private:
  std::shared_ptr<const detail::Inverse> inverse_;
  Report report_;
};

// Factorises the model's matrix once, and estimates the shift by bootstrap. A seed gives the same
// result on any number of threads.
ShiftedInverse shift(const Model& model, const Method& method = {}, const Options& options = {});

}  // namespace opshift
