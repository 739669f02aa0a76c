#include "jobs.hpp"

namespace opshift::python {

using namespace py::literals;

static py::object pair_or_none(const std::optional<Estimate>& estimate) {
  if (!estimate) return py::none();
  return py::make_tuple(estimate->value, estimate->standard_error);
}

py::dict to_dict(const Report& r) {
  py::list history;
  for (const Progress& p : r.history)
    history.append(py::make_tuple(p.samples, p.beta, p.standard_error));
  py::dict orders;
  for (const auto& [order, estimate] : r.orders) orders[py::int_(order)] = pair_or_none(estimate);
  return py::dict(
      "solver"_a = r.solver, "fitted_for"_a = r.fitted_for, "note"_a = r.note,
      "noise_removed"_a = r.noise_removed, "orders"_a = orders, "terms"_a = r.terms,
      "noise_share"_a = r.noise_share, "denoised"_a = to_array(r.denoised),
      "fallback"_a = r.fallback, "method"_a = r.method, "beta"_a = r.beta,
      "stderr"_a = r.standard_error, "samples"_a = r.samples, "converged"_a = r.converged,
      "predicted_reduction"_a = r.predicted_reduction,
      "energy_reduction"_a = pair_or_none(r.energy_reduction),
      "l2_reduction"_a = pair_or_none(r.l2_reduction), "bounds"_a = r.bounds, "history"_a = history,
      "warnings"_a = to_warnings(r.warnings), "seed"_a = r.seed, "threads"_a = r.threads,
      "instruction_set"_a = r.instruction_set, "ordering"_a = r.ordering,
      "factor_bytes"_a = r.factor_bytes, "steps_per_sample"_a = r.steps_per_sample,
      "factorised_samples"_a = r.factorised_samples,
      "seconds"_a = py::dict("analysis"_a = r.analysis_seconds, "factor"_a = r.factor_seconds,
                             "sampling"_a = r.sampling_seconds));
}

py::list to_sums(const std::vector<detail::Moments>& blocks) {
  py::list sums;
  for (const detail::Moments& b : blocks) {
    sums.append(py::make_tuple(b.count, b.means, b.scatter, to_array(b.field_means),
                               to_array(b.field_scatter)));
  }
  return sums;
}

detail::Remote to_remote(const py::object& remote) {
  if (remote.is_none()) return {};
  return [&remote](int stage, Index first, Index last) {
    using Numbers = std::vector<double>;
    using Sums = std::tuple<Index, Numbers, Numbers, Array<double>, Array<double>>;
    const Locked lock;
    std::vector<detail::Moments> blocks;
    for (auto& [count, means, scatter, field_means, field_scatter] :
         call(remote, stage, first, last).cast<std::vector<Sums>>()) {
      detail::Moments& block = blocks.emplace_back();
      block.count = count;
      block.means = std::move(means);
      block.scatter = std::move(scatter);
      block.field_means = to_vector(field_means);
      block.field_scatter = to_vector(field_scatter);
    }
    return blocks;
  };
}

}  // namespace opshift::python
