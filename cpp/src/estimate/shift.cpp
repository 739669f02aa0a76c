#include "opshift/shift.hpp"

#include "estimate/job.hpp"
#include "runtime/text.hpp"

namespace opshift {

ShiftedInverse::ShiftedInverse(std::shared_ptr<const detail::Inverse> inverse, Report report)
    : inverse_(std::move(inverse)), report_(std::move(report)) {}

int ShiftedInverse::size() const { return inverse_->observed()->size(); }

std::vector<double> ShiftedInverse::solve(Span b) const {
  detail::require(b.size() % size() == 0, "b has ", b.size(), " entries; the model has ", size(),
                  " unknowns");
  std::vector<double> x(b.size());
  inverse_->solve(b.data(), b.size() / size(), 1, size(), report_.threads, x.data());
  return x;
}

ShiftedInverse shift(const Model& model, const Method& method, const Options& options) {
  return detail::Job(model, method, options).run();
}

}  // namespace opshift
