// Operators, noise laws and models.
#include "convert.hpp"
#include "opshift/model.hpp"

namespace opshift::python {
namespace {

template <class Pointer>
void bind_box(py::module_& module, const char* name) {
  py::class_<Box<Pointer>>(module, name);
}

class CallbackOperator final : public Operator {
 public:
  CallbackOperator(int rows, int columns, py::object function)
      : rows_(rows), columns_(columns), function_(hold(std::move(function))) {}
  int rows() const override { return rows_; }
  int columns() const override { return columns_; }
  void apply(const double* in, double* out) const override {
    const py::gil_scoped_acquire lock;
    copy_result((*function_)(Array<double>({columns_, kLanes}, in)), Index(rows_) * kLanes, out);
  }

 private:
  int rows_, columns_;
  Handle function_;
};

void bind_noise(py::module_& module) {
  bind_box<NoisePtr>(module, "Noise");
  const auto law = [&](const char* name, NoisePtr (*make)(noise::Spread)) {
    module.def(name, [make](const Array<double>& values) {
      return Box<NoisePtr>{make(to_vector(values))};
    });
  };
  law("two_point", noise::two_point);
  law("gamma", noise::gamma);
  law("log_normal", noise::log_normal);
  law("uniform", noise::uniform);
  law("bernoulli", noise::bernoulli);
}

}  // namespace

void bind_model(py::module_& module) {
  bind_box<OperatorPtr>(module, "Operator");
  module.def("sparse_operator", [](const py::tuple& matrix) {
    return Box<OperatorPtr>{make_operator(to_sparse(matrix))};
  });
  module.def("dense_operator", [](const Array<double>& matrix) {
    return Box<OperatorPtr>{make_operator(to_dense(matrix))};
  });
  module.def("projection",
             [](const Array<double>& b) { return Box<OperatorPtr>{make_projection(span(b))}; });
  module.def("callback_operator", [](int rows, int columns, py::object function) {
    return Box<OperatorPtr>{std::make_shared<CallbackOperator>(rows, columns, std::move(function))};
  });
  bind_noise(module);

  py::class_<Model>(module, "Model")
      .def_property_readonly("size", &Model::size)
      .def_property_readonly("parameters",
                             [](const py::object& self) {
                               const Span values = self.cast<const Model&>().parameters();
                               Array<double> view(values.size(), values.data(), self);
                               view.attr("setflags")(false);
                               return view;
                             })
      .def("matrix",
           [](const Model& model) { return to_tuple(unlocked([&] { return model.matrix(); })); })
      .def("with_parameters",
           [](const Model& model, const Array<double>& parameters) {
             return unlocked([&] { return model.with_parameters(span(parameters)); });
           })
      .def("draw", &Model::draw, Unlocked());

  module.def("graph_model", [](int nodes, const Array<int>& edges, const Array<int>& ground,
                               const Array<double>& decay, bool floating,
                               const Array<double>& weights, const Box<NoisePtr>& noise) {
    Graph graph{nodes, std::vector<std::array<int, 2>>(edges.size() / 2), to_vector(ground),
                to_vector(decay), floating};
    const int* ends = edges.data();
    for (auto& edge : graph.edges) edge = {ends[0], ends[1]}, ends += 2;
    return unlocked([&] { return Model(graph, span(weights), noise.value); });
  });
  module.def("grid_model",
             [](std::vector<int> shape, std::vector<double> spacing,
                std::vector<std::array<bool, 2>> no_flow, const Array<double>& decay, bool cells,
                bool floating, const Array<double>& weights, const Box<NoisePtr>& noise) {
               const Grid grid{shape, spacing, no_flow, to_vector(decay), cells, floating};
               return unlocked([&] { return Model(grid, span(weights), noise.value); });
             });
}

}  // namespace opshift::python
