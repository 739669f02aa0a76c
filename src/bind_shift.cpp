// Methods, options, the sampling job and its result, and batches of such jobs.
#include "jobs.hpp"
#include "runtime/parallel.hpp"
#include "shift/evaluate.hpp"
#include "shift/shift_batch.hpp"

namespace opshift::python {
namespace {

using namespace py::literals;
using detail::Job;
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
          const Locked lock;
          check_signals();
          return callback->is_none() ||
                 call(*callback, now.samples, now.beta, now.standard_error).cast<bool>();
        };
        return options;
      }))
      .def("set_solver", [](Options& options, int kind) { options.solver.kind = SolverKind(kind); })
      .def("set_white", [](Options& options) { options.second_moment.white = true; })
      .def("set_moment_factor",
           [](Options& options, const Box<OperatorPtr>& factor) {
             options.second_moment.factor = factor.value;
           })
      .def("set_moment_sampler",
           [](Options& options, Index size, py::object sampler) {
             options.second_moment.sampler = [size, callback = hold(std::move(sampler))](
                                                 Stream stream, double* q) {
               const Locked lock;
               copy_result(call(*callback, stream.key()), size, q);
             };
           })
      .def("set_preconditioner",
           [](Options& options, py::object make) {
             options.solver.preconditioner =
                 [callback = hold(std::move(make))](const SparseMatrix& matrix) {
                   const Locked lock;
                   return call(*callback, to_tuple(matrix)).cast<Box<OperatorPtr>>().value;
                 };
           })
      .def("set_ordering", [](Options& options, int ordering, const Array<int>& permutation,
                              py::object partitioner) {
        options.solver.ordering = Ordering(ordering);
        options.solver.permutation = to_vector(permutation);
        if (partitioner.is_none()) return;
        options.solver.partitioner = [callback =
                                          hold(std::move(partitioner))](const SparseMatrix& graph) {
          const Locked lock;
          return to_vector(
              call(*callback, to_array(graph.starts), to_array(graph.indices)).cast<Array<int>>());
        };
      });
}

// Runs `work` without the GIL, and lets Ctrl-C stop it.
template <class Work>
auto interruptible(const Work& work) {
  return unlocked([&] {
    const detail::Watch watch([] {
      const Locked lock;
      check_signals();
      return true;
    });
    return work();
  });
}

Index columns_of(const ShiftedInverse& inverse, const Array<double>& b) {
  if (b.ndim() != 2 || b.shape(0) != inverse.size()) throw InputError("b has the wrong shape");
  return b.shape(1);
}

Array<double> solve(const ShiftedInverse& inverse, const Array<double>& b, bool transposed) {
  const Index columns = columns_of(inverse, b);
  Array<double> x({b.shape(0), b.shape(1)});
  double* out = x.mutable_data();
  interruptible([&] {
    inverse.state()->solve(b.data(), columns, columns, 1, inverse.report().threads, transposed,
                           out);
  });
  return x;
}

// A batch travels as (the values before its first failure, a function that raises that or None).
// Python calls that function itself, since it knows the member's labels.
template <class T, class Convert>
py::tuple to_results(std::vector<detail::MemberResult<T>> outcomes, const Convert& convert) {
  py::list values;
  for (detail::MemberResult<T>& outcome : outcomes) {
    if (const std::exception_ptr failure = outcome.failure)
      return py::make_tuple(values,
                            py::cpp_function([failure] { std::rethrow_exception(failure); }));
    values.append(convert(std::move(*outcome.value)));
  }
  return py::make_tuple(values, py::none());
}

auto to_pair(Job::Result result) { return std::pair(std::move(result.inverse), result.findings); }

// A trial travels as plain tuples, so that it pickles: one for each method.
using Parts = std::vector<std::tuple<int, std::string, std::string, std::vector<int>>>;
using Warnings = std::vector<std::tuple<int, std::string, std::string, Parts>>;
using Attempts = std::vector<std::tuple<detail::Norms, detail::Norms, double, Index, Warnings>>;

Attempts to_attempts(const detail::Trial& trial) {
  Attempts attempts;
  for (const detail::Attempt& a : trial) {
    Warnings warnings;
    for (const Warning& w : a.warnings) {
      Parts parts;
      for (const Diagnostic::Part& p : w.diagnostic.parts)
        parts.emplace_back(int(p.kind), p.words, p.name, p.numbers);
      warnings.emplace_back(int(w.kind), w.message, w.diagnostic.code, parts);
    }
    attempts.emplace_back(a.error, a.truth, a.beta, a.samples, warnings);
  }
  return attempts;
}

detail::Trial to_trial(const Attempts& attempts) {
  detail::Trial trial;
  for (const auto& [error, truth, beta, samples, warnings] : attempts) {
    trial.push_back({error, truth, beta, samples, {}});
    for (const auto& [kind, message, code, parts] : warnings) {
      Diagnostic diagnostic{code, {}};
      for (const auto& [part, words, name, numbers] : parts)
        diagnostic.parts.push_back({Diagnostic::Part::Kind(part), words, name, numbers});
      trial.back().warnings.push_back({Warning::Kind(kind), message, diagnostic});
    }
  }
  return trial;
}

// A row of numbers for each method, and the warnings.
py::tuple summarise(const std::vector<std::string>& names, const py::list& done) {
  std::vector<detail::Trial> trials;
  for (const py::handle attempts : done) trials.push_back(to_trial(attempts.cast<Attempts>()));
  const Evaluation evaluation = detail::summarise(names, trials);
  py::list rows;
  for (const Score& s : evaluation.scores) {
    rows.append(py::make_tuple(s.l2_error.value, s.l2_error.standard_error, s.energy_error.value,
                               s.energy_error.standard_error, s.beta, s.samples));
  }
  return py::make_tuple(rows, to_warnings(evaluation.warnings));
}

void bind_batches(py::module_& module) {
  module.def("shift_batch", [](const std::vector<Model>& models, const Box<Method>& method,
                               const Options& options) {
    return to_results(unlocked([&] { return detail::shift_each(models, method.value, options); }),
                      to_pair);
  });
  module.def("default_methods", [](const Model& model) {
    py::list names;
    for (const Candidate& candidate : detail::default_methods(model)) names.append(candidate.name);
    return names;
  });
  // A method comes with options of its own, of which only the second moment counts.
  py::class_<detail::Trials>(module, "Trials")
      .def(py::init([](const Model& truth, const py::list& methods, Index trials, int solves,
                       const Options& options) {
        Experiment experiment{{}, trials, solves};
        for (const py::handle pair : methods) {
          const auto [method, own] = pair.cast<std::pair<Box<Method>, Options>>();
          experiment.methods.push_back({"", method.value, own.second_moment});
        }
        return unlocked(
            [&] { return std::make_unique<detail::Trials>(truth, experiment, options); });
      }))
      .def("run", [](const detail::Trials& trials, Index first, Index last) {
        return to_results(unlocked([&] { return trials.run(first, last); }), to_attempts);
      });
  module.def("summarise", summarise);
}

}  // namespace

void bind_shift(py::module_& module) {
  bind_methods(module);
  bind_options(module);
  py::class_<Load>(module, "Load")
      .def(py::init([](const Array<double>& sources, const py::list& boundary) {
        return Load{to_vector(sources), to_boundary(boundary)};
      }));
  py::class_<ShiftedInverse>(module, "Inverse")
      .def("report", [](const ShiftedInverse& inverse) { return to_dict(inverse.report()); })
      .def("warnings",
           [](const ShiftedInverse& inverse) { return to_warnings(inverse.report().warnings); })
      .def("solve", solve)
      .def("driven", [](const ShiftedInverse& inverse, const py::list& pairs) {
        const std::vector<Fixed> boundary = to_boundary(pairs);
        return to_array(interruptible([&] { return inverse.state()->driven(boundary); }));
      });
  py::class_<Job>(module, "Job")
      .def(py::init([](const Model& model, const Box<Method>& method, const Options& options,
                       const Load* load) {
        return unlocked([&] { return std::make_unique<Job>(model, method.value, options, load); });
      }))
      .def(
          "run",
          [](const Job& job, const py::object& remote) {
            const detail::Remote source = to_remote(remote);
            return to_pair(unlocked([&] { return job.run(source); }));
          },
          "remote"_a = py::none())
      .def("blocks", blocks_of<Job>)
      .def("restore", &Job::restore, Unlocked());
  bind_batches(module);
}

}  // namespace opshift::python
