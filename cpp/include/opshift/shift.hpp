// The main job: from a noisy model to a better inverse.
#pragma once

#include <memory>
#include <vector>

#include "opshift/load.hpp"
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
  // With these boundary values for each. A scalar shift leaves the part that they drive alone.
  std::vector<double> solve(Span b, const std::vector<Fixed>& boundary) const;
  // With the map's transpose, if the method has no matrices of its own.
  std::vector<double> solve_transposed(Span b) const;

  const std::shared_ptr<const detail::Inverse>& state() const {
    return inverse_;
  }  // for the library

 private:
  std::vector<double> apply(Span b, bool transposed) const;

  std::shared_ptr<const detail::Inverse> inverse_;
  Report report_;
};

// Factorises the model's matrix once, and estimates the shift by bootstrap. A seed gives the same
// result on any number of threads.
ShiftedInverse shift(const Model& model, const Method& method = Automatic(),
                     const Options& options = {});

struct Answer {
  std::vector<double> x;  // laid out as the load's sources are
  Report report;
};

// `shift`, fitted for this load, and then applied to it.
Answer solve(const Model& model, const Load& load, const Method& method = Automatic(),
             const Options& options = {});

}  // namespace opshift
