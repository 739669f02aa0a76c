#include "opshift/shift.hpp"

#include "runtime/text.hpp"
#include "shift/job.hpp"

namespace opshift {

ShiftedInverse::ShiftedInverse(std::shared_ptr<const detail::Inverse> inverse, Report report)
    : inverse_(std::move(inverse)), report_(std::move(report)) {}

int ShiftedInverse::size() const { return inverse_->system()->size(); }

std::vector<double> ShiftedInverse::solve(Span b) const { return apply(b, false); }

std::vector<double> ShiftedInverse::solve_transposed(Span b) const {
  detail::require(
      inverse_->transposes(),
      "the transpose needs a GeneralShift with the transposes of this method's matrices");
  return apply(b, true);
}

std::vector<double> ShiftedInverse::apply(Span b, bool transposed) const {
  detail::require(b.size() % size() == 0, "b has ", b.size(), " entries; the model has ", size(),
                  " unknowns");
  std::vector<double> x(b.size());
  inverse_->solve(b.data(), b.size() / size(), 1, size(), report_.threads, transposed, x.data());
  return x;
}

std::vector<double> ShiftedInverse::solve(Span b, const std::vector<Fixed>& boundary) const {
  if (b.size() == 0) return inverse_->driven(boundary);
  std::vector<double> x = solve(b);
  const std::vector<double> driven = inverse_->driven(boundary);
  for (size_t k = 0; k < x.size(); ++k) x[k] += driven[k % driven.size()];
  return x;
}

Answer solve(const Model& model, const Load& load, const Method& method, const Options& options) {
  const ShiftedInverse inverse = detail::Job(model, method, options, &load).run().inverse;
  return {inverse.solve(load.sources, load.boundary), inverse.report()};
}

ShiftedInverse shift(const Model& model, const Method& method, const Options& options) {
  return detail::Job(model, method, options).run().inverse;
}

}  // namespace opshift
