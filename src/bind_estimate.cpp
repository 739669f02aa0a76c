// Quantities, and the job of `estimate`.
#include "estimate/estimation.hpp"
#include "jobs.hpp"

namespace opshift::python {
namespace {

using namespace py::literals;
using detail::Estimation;
using Boxed = Box<Quantity>;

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
      .def_static("value", [](int node) { return Boxed{Value{node}}; })
      .def_static("linear", [](const Array<double>& c) { return Boxed{Linear{to_vector(c)}}; })
      .def_static("function", [](py::object function) {
        return Boxed{Function([callback = hold(std::move(function))](Span x) {
          const Locked lock;
          return call(*callback, Array<double>(x.size(), x.data())).cast<double>();
        })};
      });
}

py::dict run(const Estimation& job, const py::object& remote) {
  const detail::Remote source = to_remote(remote);
  const Solution s = unlocked([&] { return job.run(source); });
  py::list intervals;
  for (const Interval& q : s.quantities)
    intervals.append(py::make_tuple(q.value, q.low, q.high, q.deviation, q.plain, q.sensitivity,
                                    q.transfer_deviation, q.coarse));
  py::dict pairs;
  for (const auto& [quantity, own] : s.pair_currents)
    pairs[py::int_(quantity)] = py::make_tuple(to_array(own.unknowns), to_array(own.ground));
  return py::dict("x"_a = to_array(s.x), "low"_a = to_array(s.low), "high"_a = to_array(s.high),
                  "std"_a = to_array(s.deviation), "plain"_a = to_array(s.plain),
                  "parameters"_a = to_array(s.parameters), "quantities"_a = intervals,
                  "currents"_a = py::make_tuple(to_array(s.currents), to_array(s.ground_currents)),
                  "pair_currents"_a = pairs, "summed"_a = s.summed, "own_load"_a = s.own_load,
                  "report"_a = to_dict(s.report));
}

}  // namespace

void bind_estimate(py::module_& module) {
  bind_quantities(module);
  py::class_<Estimation>(module, "Estimation")
      .def(py::init([](const Model& model, const Load& load, const std::vector<Boxed>& listed,
                       const Box<Method>& method, double level, bool intervals, double rtol,
                       const Options& options, bool stationary) {
        Request request{load, {}, method.value, level, intervals, rtol};
        for (const Boxed& quantity : listed) request.quantities.push_back(quantity.value);
        return unlocked([&] {
          const Model solved = stationary ? detail::as_stationary(model, request, options) : model;
          return std::make_unique<Estimation>(solved, request, options);
        });
      }))
      .def("run", run, "remote"_a = py::none())
      .def("blocks", blocks_of<Estimation>);
}

}  // namespace opshift::python
