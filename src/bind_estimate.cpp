// Quantities, and the jobs of `estimate`, `estimate_batch` and `propagate`.
#include "estimate/estimate_batch.hpp"
#include "estimate/estimation.hpp"
#include "estimate/propagation.hpp"
#include "estimate/wording.hpp"
#include "jobs.hpp"
#include "opshift/eigenvalues.hpp"
#include "response/linear.hpp"

namespace opshift::python {
namespace {

using namespace py::literals;
using detail::Estimation;
using detail::Propagation;
using Boxed = Box<Quantity>;

// Throws what one of the user's functions raised, as a failure or as an interruption.
[[noreturn]] void rethrow_users(const py::error_already_set& error) {
  const Locked lock;
  if (!error.matches(PyExc_Exception)) throw Interruption{error};
  const py::object cause = error.value();
  if (error.trace()) PyException_SetTraceback(cause.ptr(), error.trace().ptr());
  throw UsersError(
      py::module_::import("opshift._errors").attr("describe")(cause).cast<std::string>(),
      hold(cause));
}

// Calls one of the user's functions, which returns an array.
template <class... Arguments>
std::vector<double> call_for_numbers(const Handle& function, Arguments... arguments) {
  const Locked lock;
  try {
    const py::object found = call(*function, Array<double>(arguments.size(), arguments.data())...);
    return to_vector(found.cast<Array<double>>());
  } catch (const py::error_already_set& error) {
    rethrow_users(error);
  }
}

// A row for each interval, with its members in order.
Array<double> to_rows(const std::vector<Interval>& intervals) {
  Array<double> rows({py::ssize_t(intervals.size()), py::ssize_t(13)});
  double* next = rows.mutable_data();
  for (const Interval& q : intervals) {
    for (const double member :
         {q.value, q.low, q.high, q.deviation, q.plain, q.sensitivity, q.transfer_deviation,
          q.coarse, q.level, double(q.samples), q.least, q.most, double(q.power)})
      *next++ = member;
  }
  return rows;
}

void bind_quantities(py::module_& module) {
  using namespace quantities;
  py::class_<Boxed>(module, "Quantity")
      .def_static("flow",
                  [](const py::list& places) {
                    Flow flow;
                    for (const py::handle place : places) flow.where.push_back(to_place(place));
                    return Boxed{flow};
                  })
      .def_static("resistance", [](int a, int b) { return Boxed{Resistance{a, b}}; })
      .def_static("site_resistance",
                  [](const Array<int>& a, const Array<int>& b) {
                    return Boxed{site_resistance(to_vector(a), to_vector(b))};
                  })
      .def_static("conductivity", [](int axis) { return Boxed{Conductivity{axis}}; })
      .def_static("tortuosity", [](int axis) { return Boxed{tortuosity(axis)}; })
      .def_static("modulus", [](int axis) { return Boxed{modulus(axis)}; })
      .def_static("eigenvalues",
                  [](int count, const Array<double>& mass) {
                    return Boxed{eigenvalues(count, to_vector(mass))};
                  })
      .def_static("eigenvalues_by_matrix",
                  [](int count, const py::tuple& mass) {
                    return Boxed{eigenvalues(count, to_sparse(mass))};
                  })
      .def_static("value", [](int node) { return Boxed{Value{node}}; })
      .def_static("linear", [](const Array<double>& c) { return Boxed{Linear{to_vector(c)}}; })
      .def_static("sum_over",
                  [](const Array<int>& nodes) { return Boxed{detail::sum_over(to_vector(nodes))}; })
      .def_static("of",
                  [](py::object function, const std::string& name) {
                    const auto numbers = [callback = hold(std::move(function))](Span x, Span c) {
                      return call_for_numbers(callback, x, c);
                    };
                    return Boxed{of(numbers, name)};
                  })
      .def_static("function", [](py::object function) {
        return Boxed{Function([callback = hold(std::move(function))](Span x) {
          const Locked lock;
          return call(*callback, Array<double>(x.size(), x.data())).cast<double>();
        })};
      });
}

py::dict to_raw(Solution s) {
  const auto take = [](std::vector<double>& values) { return to_array(std::move(values)); };
  // Python gives the report the same array as the solution.
  const bool denoised = !std::exchange(s.report.denoised, {}).empty();
  py::dict arrays;
  for (const auto& [quantity, numbers] : s.arrays) arrays[py::int_(quantity)] = to_rows(numbers);
  py::dict fields;
  for (auto& [name, values] : s.fields) fields[py::str(name)] = take(values);
  py::dict pairs;
  for (const auto& [quantity, own] : s.pair_currents)
    pairs[py::int_(quantity)] = py::make_tuple(to_array(own.unknowns), to_array(own.ground));
  return py::dict("x"_a = take(s.x), "low"_a = take(s.low), "high"_a = take(s.high),
                  "std"_a = take(s.deviation), "plain"_a = take(s.plain),
                  "parameters"_a = take(s.parameters), "quantities"_a = to_rows(s.quantities),
                  "arrays"_a = arrays,
                  "currents"_a = py::make_tuple(take(s.currents), take(s.ground_currents)),
                  "pair_currents"_a = pairs, "summed"_a = s.summed, "own_load"_a = s.own_load,
                  "fields"_a = fields, "denoised"_a = denoised, "report"_a = to_dict(s.report));
}

py::dict run(Estimation& job, const py::object& remote) {
  const detail::Remote source = to_remote(remote);
  return to_raw(unlocked([&] { return job.run(source); }));
}

// Each member travels as its solution, or as a function that raises its failure.
py::list run_batch(const std::vector<Model>& models, const std::vector<const Request*>& requests,
                   Index first, const Options& options) {
  const auto one = [](const Model& model, const Request& request, const Options& own) {
    try {
      return estimate(model, request, own);
    } catch (const py::error_already_set& error) {
      rethrow_users(error);
    }
  };
  auto members =
      unlocked([&] { return detail::estimate_each(models, requests, first, options, one); });
  py::list results;
  for (auto& member : members) {
    if (const std::exception_ptr failure = member.failure) {
      results.append(py::cpp_function([failure] { std::rethrow_exception(failure); }));
    } else {
      results.append(to_raw(*std::exchange(member.value, {})));
    }
  }
  return results;
}

void bind_wording(py::module_& module) {
  module.def("rounded", detail::rounded);
  module.def("wording", [](double value, double low, double high, double plain, double level,
                           double sensitivity) {
    Interval interval{value, low, high, 0, plain, sensitivity};
    interval.level = level;
    return py::make_tuple(detail::text(interval), detail::texts_of(interval),
                          detail::caveat_of(interval));
  });
}

}  // namespace

void bind_estimate(py::module_& module) {
  bind_quantities(module);
  bind_wording(module);
  py::class_<Request>(module, "Request")
      .def(
          py::init([](const Load& load, const std::vector<Boxed>& listed, const Box<Method>& method,
                      double level, bool intervals, double rtol, bool quantities_only) {
            Request request{load, {}, method.value, level, intervals, rtol, quantities_only};
            for (const Boxed& quantity : listed) request.quantities.push_back(quantity.value);
            return request;
          }));
  module.def("estimate_batch", run_batch);
  py::class_<Estimation>(module, "Estimation")
      .def(py::init([](const Model& model, Request request, const Options& options,
                       bool stationary) {
        return unlocked([&] {
          const Model solved = stationary ? detail::as_stationary(model, request, options) : model;
          return std::make_unique<Estimation>(solved, request, options);
        });
      }))
      .def("run", run, "remote"_a = py::none())
      .def("blocks", blocks_of<Estimation>);

  py::class_<Propagation>(module, "Propagation")
      .def(py::init([](const Model& model, py::object function, double level, bool intervals,
                       double rtol, const Options& options) {
        const auto numbers = [callback = hold(std::move(function))](Span coefficients) {
          return call_for_numbers(callback, coefficients);
        };
        return unlocked([&] {
          return std::make_unique<Propagation>(model, numbers, level, rtol, options, intervals);
        });
      }))
      .def(
          "run",
          [](const Propagation& job, const py::object& remote) {
            const detail::Remote source = to_remote(remote);
            const Propagated found = unlocked([&] { return job.run(source); });
            return py::make_tuple(to_rows(found.numbers), to_warnings(found.report.warnings));
          },
          "remote"_a = py::none())
      .def("blocks", blocks_of<Propagation>);

  module.def(
      "cdf", py::vectorize([](double limit, double value, double low, double high, double level,
                              Index samples, double least, double most, int power) {
        return Interval{value, low, high, 0, 0, 0, 0, 0, level, samples, least, most, power}.cdf(
            limit);
      }));
}

}  // namespace opshift::python
