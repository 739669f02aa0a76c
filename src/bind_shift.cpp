// Methods, options, the sampling job and its result.
#include "convert.hpp"
#include "estimate/job.hpp"
#include "estimate/windows.hpp"
#include "runtime/parallel.hpp"

namespace opshift::python {
namespace {

using namespace py::literals;
using detail::Job;
using Sums = std::tuple<Index, std::vector<double>, std::vector<double>>;  // a block's moments
using MaybeOperator = std::optional<Box<OperatorPtr>>;

OperatorPtr unbox(const MaybeOperator& matrix) { return matrix ? matrix->value : nullptr; }

// Lets Ctrl-C through.
void check_signals() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void bind_methods(py::module_& module) {
  py::class_<Box<Method>>(module, "Method")
      .def_property_readonly("name",
                             [](const Box<Method>& method) { return method_name(method.value); });
  module.def("naive", [] { return Box<Method>{Naive()}; });
  module.def("energy_shift", [](const MaybeOperator& c, bool factorise) {
    return Box<Method>{EnergyShift{unbox(c), factorise}};
  });
  module.def("general_shift", [](const MaybeOperator& b, const MaybeOperator& c,
                                 const MaybeOperator& d, bool factorise) {
    return Box<Method>{GeneralShift{unbox(b), unbox(c), unbox(d), factorise}};
  });
  module.def("series_shift", [](int window, int order, double alpha, const MaybeOperator& c,
                                std::vector<double> numerator, std::vector<double> denominator) {
    const SeriesShift series{Window(window), order, alpha, unbox(c), numerator, denominator};
    detail::validate(series);
    return Box<Method>{series};
  });
  module.def("parse_method",
             [](const std::string& name) { return Box<Method>{parse_method(name)}; });
}

void bind_options(py::module_& module) {
  py::class_<Options>(module, "Options")
      .def(py::init([](Index samples, double rtol, Index max_samples, int probes,
                       std::uint64_t seed, int threads, double max_memory, py::object progress) {
        Options options;
        options.samples = samples;
        options.rtol = rtol;
        options.max_samples = max_samples;
        options.probes = probes;
        options.seed = seed;
        options.threads = threads;
        options.solver.max_memory = max_memory;
        options.progress = [callback = hold(std::move(progress))](const Progress& now) {
          const py::gil_scoped_acquire lock;
          check_signals();
          return callback->is_none() ||
                 (*callback)(now.samples, now.beta, now.standard_error).cast<bool>();
        };
        return options;
      }))
      .def("set_moment_factor",
           [](Options& options, const Box<OperatorPtr>& factor) {
             options.second_moment.factor = factor.value;
           })
      .def("set_moment_sampler",
           [](Options& options, Index size, py::object sampler) {
             options.second_moment.sampler = [size, callback = hold(std::move(sampler))](
                                                 Stream stream, double* q) {
               const py::gil_scoped_acquire lock;
               copy_result((*callback)(stream.key()), size, q);
             };
           })
      .def("set_preconditioner",
           [](Options& options, py::object make) {
             options.solver.preconditioner =
                 [callback = hold(std::move(make))](const SparseMatrix& matrix) {
                   const py::gil_scoped_acquire lock;
                   return (*callback)(to_tuple(matrix)).cast<Box<OperatorPtr>>().value;
                 };
           })
      .def("set_ordering", [](Options& options, int ordering, const Array<int>& permutation,
                              py::object partitioner) {
        options.solver.ordering = Ordering(ordering);
        options.solver.permutation = to_vector(permutation);
        if (partitioner.is_none()) return;
        options.solver.partitioner = [callback =
                                          hold(std::move(partitioner))](const SparseMatrix& graph) {
          const py::gil_scoped_acquire lock;
          return to_vector(
              (*callback)(to_array(graph.starts), to_array(graph.indices)).cast<Array<int>>());
        };
      });
}

py::object pair_or_none(const std::optional<Estimate>& estimate) {
  if (!estimate) return py::none();
  return py::make_tuple(estimate->value, estimate->standard_error);
}

py::dict to_dict(const Report& r) {
  py::list history, warnings;
  for (const Progress& p : r.history)
    history.append(py::make_tuple(p.samples, p.beta, p.standard_error));
  for (const Warning& w : r.warnings) warnings.append(py::make_tuple(int(w.kind), w.message));
  py::dict orders;
  for (const auto& [order, estimate] : r.orders) orders[py::int_(order)] = pair_or_none(estimate);
  return py::dict(
      "orders"_a = orders, "terms"_a = r.terms, "noise_share"_a = r.noise_share,
      "denoised"_a = to_array(r.denoised), "fallback"_a = r.fallback, "method"_a = r.method,
      "beta"_a = r.beta, "stderr"_a = r.standard_error, "samples"_a = r.samples,
      "converged"_a = r.converged, "predicted_reduction"_a = r.predicted_reduction,
      "energy_reduction"_a = pair_or_none(r.energy_reduction),
      "l2_reduction"_a = pair_or_none(r.l2_reduction), "bounds"_a = r.bounds, "history"_a = history,
      "warnings"_a = warnings, "seed"_a = r.seed, "threads"_a = r.threads,
      "instruction_set"_a = r.instruction_set, "ordering"_a = r.ordering,
      "factor_bytes"_a = r.factor_bytes, "steps_per_sample"_a = r.steps_per_sample,
      "factorised_samples"_a = r.factorised_samples,
      "seconds"_a = py::dict("analysis"_a = r.analysis_seconds, "factor"_a = r.factor_seconds,
                             "sampling"_a = r.sampling_seconds));
}

Array<double> solve(const ShiftedInverse& inverse, const Array<double>& b, bool shifted) {
  if (b.ndim() != 2 || b.shape(0) != inverse.size()) throw InputError("b has the wrong shape");
  const Index columns = b.shape(1);
  Array<double> x({b.shape(0), b.shape(1)});
  double* out = x.mutable_data();
  unlocked([&] {
    const detail::Watch watch([] {
      const py::gil_scoped_acquire lock;
      check_signals();
      return true;
    });
    const detail::Inverse plain(inverse.state()->observed());
    (shifted ? *inverse.state() : plain)
        .solve(b.data(), columns, columns, 1, inverse.report().threads, out);
  });
  return x;
}

}  // namespace

void bind_shift(py::module_& module) {
  bind_methods(module);
  bind_options(module);
  py::class_<ShiftedInverse>(module, "Inverse")
      .def("report", [](const ShiftedInverse& inverse) { return to_dict(inverse.report()); })
      .def("solve", solve);
  py::class_<Job>(module, "Job")
      .def(py::init([](const Model& model, const Box<Method>& method, const Options& options) {
        return unlocked([&] { return std::make_unique<Job>(model, method.value, options); });
      }))
      .def(
          "run",
          [](const Job& job, const py::object& remote) {
            Job::Remote source;
            if (!remote.is_none()) {
              source = [&](bool fallback, Index first, Index last) {
                const py::gil_scoped_acquire lock;
                std::vector<detail::Moments> blocks;
                for (auto& [count, means, scatter] :
                     remote(fallback, first, last).cast<std::vector<Sums>>()) {
                  blocks.emplace_back().count = count;
                  blocks.back().means = std::move(means);
                  blocks.back().scatter = std::move(scatter);
                }
                return blocks;
              };
            }
            return unlocked([&] { return job.run(source); });
          },
          "remote"_a = py::none())
      .def(
          "blocks",
          [](const Job& job, bool fallback, Index first, Index last) {
            std::vector<Sums> sums;
            for (const detail::Moments& block : job.blocks(fallback, first, last))
              sums.emplace_back(block.count, block.means, block.scatter);
            return sums;
          },
          Unlocked())
      .def("restore", [](const Job& job, double beta, int threads,
                         const std::vector<std::pair<std::string, double>>& terms,
                         const Array<double>& denoised) {
        Report report;
        report.beta = beta;
        report.threads = threads;
        report.terms = terms;
        report.denoised = to_vector(denoised);
        return unlocked([&] { return job.restore(report); });
      });
}

}  // namespace opshift::python
