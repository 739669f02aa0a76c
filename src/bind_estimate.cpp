// Quantities, and the job of `estimate`.
#include "estimate/study.hpp"
#include "jobs.hpp"

namespace opshift::python {
namespace {

using namespace py::literals;
using detail::Study;

// A quantity travels as (its index among the alternatives, what describes it).
Quantity to_quantity(const py::handle& pair) {
  const auto [kind, parts] = pair.cast<std::pair<int, py::object>>();
  if (kind == 0) {
    quantities::Flow flow;
    for (const py::handle place : parts) flow.where.push_back(to_place(place));
    return flow;
  }
  if (kind == 1) {
    const auto [a, b] = parts.cast<std::pair<int, int>>();
    return quantities::Resistance{a, b};
  }
  if (kind == 2) return quantities::Value{parts.cast<int>()};
  if (kind == 3) return quantities::Linear{to_vector(parts.cast<Array<double>>())};
  if (kind == 5) return quantities::Conductivity{parts.cast<int>()};
  return [callback = hold(parts)](Span x) {
    const Locked lock;
    return call(*callback, Array<double>(x.size(), x.data())).cast<double>();
  };
}

py::dict run(const Study& job, const py::object& remote) {
  const detail::Remote source = to_remote(remote);
  const Solution s = unlocked([&] { return job.run(source); });
  py::list intervals;
  for (const Interval& q : s.quantities)
    intervals.append(py::make_tuple(q.value, q.low, q.high, q.deviation, q.plain, q.sensitivity));
  return py::dict("x"_a = to_array(s.x), "low"_a = to_array(s.low), "high"_a = to_array(s.high),
                  "std"_a = to_array(s.deviation), "plain"_a = to_array(s.plain),
                  "parameters"_a = to_array(s.parameters), "quantities"_a = intervals,
                  "currents"_a = to_array(s.currents),
                  "ground_currents"_a = to_array(s.ground_currents),
                  "report"_a = to_dict(s.report));
}

}  // namespace

void bind_estimate(py::module_& module) {
  py::class_<Study>(module, "Estimation")
      .def(py::init([](const Model& model, const Load& load, const py::list& listed,
                       const Box<Method>* method, double level, bool intervals, double rtol,
                       const Options& options, bool stationary) {
        Request request{load, {}, {}, level, intervals, rtol};
        if (method) request.method = method->value;
        for (const py::handle quantity : listed)
          request.quantities.push_back(to_quantity(quantity));
        return unlocked([&] {
          const Model solved = stationary ? detail::as_stationary(model, request, options) : model;
          return std::make_unique<Study>(solved, request, options);
        });
      }))
      .def("run", run, "remote"_a = py::none())
      .def("blocks", blocks_of<Study>);
}

}  // namespace opshift::python
