#include "model/structure.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift::detail {

std::shared_ptr<const Analysis> Structure::analysis(const std::shared_ptr<const Pattern>& pattern,
                                                    const SolverOptions& options, int threads,
                                                    Use use) const {
  OrderingKey key = ordering_key(options, use);
  {
    const std::lock_guard lock(mutex_);
    if (analysis_ && key == analysed_key_ &&
        (pattern == analysed_pattern_ || pattern->ends == analysed_pattern_->ends)) {
      return analysis_;
    }
  }
  // Unlocked: threads that arrive together repeat the work, but each of them can be cancelled.
  auto result = analyse(*pattern, has_edges ? grid : GridShape(), options, threads, use);
  const std::lock_guard lock(mutex_);
  analysed_pattern_ = pattern;
  analysed_key_ = std::move(key);
  return analysis_ = result;
}

std::vector<double> Structure::boundary_weights(Span parameters, const double* dispersion) const {
  const auto matrix = product(parameters, dispersion);
  std::vector<double> found;
  for (const int row : boundary.rows) found.push_back(row_of(matrix->weights(), row)[0]);
  return found;
}

Finest Structure::finest_level(Span parameters, const double* dispersion, const LooseParts&) const {
  const Assembly assembly = assemble(parameters, dispersion);
  return {stored_level(*nodes, to_sparse(*assembly.pattern, assembly.values))};
}

Drive Structure::drive(const std::vector<Fixed>& values) const {
  if (values.empty()) return {};
  require(boundary.terminals > 0, "boundary is given, but this model has no boundary");
  return boundary.prepare(values, conserves);
}

void check_parameters(const Structure& structure, Span parameters, const char* what,
                      bool any_sign) {
  const bool may_be_negative = any_sign || structure.signed_parameters;
  require(parameters.size() == structure.parameter_count, mention::Argument{what}, " has ",
          parameters.size(), " values; the model has ", structure.parameter_count, " parameters");
  for (Index i = 0; i < parameters.size(); ++i) {
    const double value = parameters[i];
    if (std::isfinite(value) && (value >= 0 || may_be_negative)) continue;
    throw InputError(diagnose(mention::Argument{what}, "[", i, "] is ", value,
                              "; it must be finite", may_be_negative ? "" : " and not negative"));
  }
  if (!any_sign) structure.check(parameters);
}

void require_connected(const Structure& structure, Span parameters) {
  if (structure.floating) return;
  const LooseParts loose = structure.loose_parts(parameters);
  if (loose.count == 0) return;
  std::vector<int> unknowns;
  std::string listed;
  for (int i = 0; i < structure.size; ++i) {
    if (loose.part[i] < 0) continue;
    if (unknowns.size() < 5) listed += text(unknowns.empty() ? "" : ", ", i);
    unknowns.push_back(i);
  }
  throw DisconnectedError(diagnose(mention::Code{"disconnected"},
                                   "the matrix is singular: ", unknowns.size(), " unknowns",
                                   mention::Unknowns{unknowns, text(", such as ", listed, ",")},
                                   " are in components with neither ground nor decay; ",
                                   mention::Remedy{"ground", "ground a node in each"}, ", or ",
                                   mention::Remedy{"decay", "add decay"}));
}

}  // namespace opshift::detail
