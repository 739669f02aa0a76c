// Operators and models.
#include "convert.hpp"
#include "model/element_nodes.hpp"
#include "model/steps.hpp"
#include "opshift/adjacency.hpp"
#include "opshift/elasticity.hpp"
#include "opshift/elements.hpp"
#include "prior/ensemble.hpp"

namespace opshift::python {
namespace {

class CallbackOperator final : public Operator {
 public:
  CallbackOperator(int rows, int columns, py::object function)
      : rows_(rows), columns_(columns), function_(hold(std::move(function))) {}
  int rows() const override { return rows_; }
  int columns() const override { return columns_; }
  void apply(const double* in, double* out) const override {
    const Locked lock;
    copy_result(call(*function_, Array<double>({columns_, kLanes}, in)), Index(rows_) * kLanes,
                out);
  }

 private:
  int rows_, columns_;
  Handle function_;
};

std::vector<std::array<int, 2>> to_pairs(const Array<int>& array) {
  std::vector<std::array<int, 2>> pairs(array.size() / 2);
  const int* ends = array.data();
  for (auto& pair : pairs) pair = {ends[0], ends[1]}, ends += 2;
  return pairs;
}

Array<int> from_pairs(const std::vector<std::array<int, 2>>& pairs) {
  return Array<int>({py::ssize_t(pairs.size()), py::ssize_t(2)},
                    reinterpret_cast<const int*>(pairs.data()));
}

py::tuple to_arrays(const WeightedGraph& found) {
  return py::make_tuple(from_pairs(found.graph.edges), to_array(found.weights),
                        to_array(found.graph.decay));
}

Possible to_possible(const std::optional<std::string>& word) {
  return !word ? Possible::kLikely : *word == "all" ? Possible::kAll : Possible::kListed;
}

}  // namespace

void bind_model(py::module_& module) {
  py::class_<Box<OperatorPtr>>(module, "Operator");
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

  py::class_<Transfer>(module, "Transfer")
      .def(py::init<>())
      .def_static("steps", transfer::steps)
      .def_static("ramp", transfer::ramp)
      .def_static("power_law", transfer::power_law)
      .def_static(
          "function",
          [](py::object function) {
            return Transfer{[callback = hold(std::move(function))](Span values, double* out) {
              const Locked lock;
              copy_result(call(*callback, Array<double>(values.size(), values.data())),
                          values.size(), out);
            }};
          })
      .def("map", [](const Transfer& transfer, const Array<double>& values) {
        Array<double> coefficients(values.size());
        transfer.map(span(values), coefficients.mutable_data());
        return coefficients;
      });

  py::class_<Model>(module, "Model")
      .def("coefficient_spread",
           [](const Model& model, std::uint64_t seed) {
             return to_array(unlocked([&] { return detail::coefficient_spread(model, seed); }));
           })
      .def_property_readonly("size", &Model::size)
      .def_property_readonly("parameters",
                             [](const py::object& self) {
                               const Span values = self.cast<const Model&>().parameters();
                               Array<double> view(values.size(), values.data(), self);
                               view.attr("setflags")(false);
                               return view;
                             })
      .def("noise_fit",
           [](const Model& model) {
             using namespace py::literals;
             const noise::Fit* f = model.noise()->fit();
             if (!f) return py::dict();
             return py::dict("counts"_a = f->counts, "dispersion"_a = f->dispersion,
                             "unit"_a = f->unit, "std"_a = f->std, "skew"_a = f->skew,
                             "lengths"_a = f->lengths, "shared"_a = f->shared,
                             "totals"_a = f->totals, "error"_a = f->error, "ceiling"_a = f->ceiling,
                             "scatter"_a = f->scatter, "correlations"_a = f->correlations,
                             "additive"_a = f->additive, "constant"_a = f->constant,
                             "lowest"_a = f->lowest, "highest"_a = f->highest,
                             "sentence"_a = f->sentence());
           })
      .def("warnings",
           [](const Model& model) {
             return to_warnings(unlocked([&] { return model.warnings(); }));
           })
      .def("matrix",
           [](const Model& model) { return to_tuple(unlocked([&] { return model.matrix(); })); })
      .def("with_parameters",
           [](const Model& model, const Array<double>& parameters) {
             return unlocked([&] { return model.with_parameters(span(parameters)); });
           })
      .def("draw", &Model::draw, Unlocked());

  module.def(
      "graph_model", [](int nodes, const Array<int>& edges, const Array<int>& ground,
                        const Array<double>& decay, bool floating, const Array<double>& weights,
                        const Box<NoisePtr>& noise, const Transfer& transfer) {
        const Graph graph{nodes, to_pairs(edges), to_vector(ground), to_vector(decay), floating};
        return unlocked([&] { return Model(graph, span(weights), noise.value, transfer); });
      });
  module.def("possible_edges", [](int nodes, const Array<int>& edges, const Array<double>& counts) {
    const Graph graph{nodes, to_pairs(edges), {}, {}};
    return from_pairs(unlocked([&] { return possible_edges(graph, span(counts)); }));
  });
  module.def("from_adjacency", [](const py::tuple& given) {
    const SparseMatrix matrix = to_sparse(given);
    return to_arrays(unlocked([&] { return from_adjacency(matrix); }));
  });
  module.def("from_laplacian", [](const py::tuple& given, bool floating, bool single_precision) {
    const SparseMatrix matrix = to_sparse(given);
    return to_arrays(unlocked([&] { return from_laplacian(matrix, floating, single_precision); }));
  });
  module.def("steps_of", [](const Array<int>& frames, int lag) {
    return from_pairs(detail::steps_of({to_vector(frames)}, lag));
  });
  py::class_<Markov>(module, "Markov")
      .def(py::init([](int states, const Array<int>& transitions, double discount,
                       const Array<int>& ground, bool reversible) {
        return Markov{states, to_pairs(transitions), discount, to_vector(ground), reversible};
      }))
      .def(
          "model",
          [](const Markov& chain, const Array<double>& counts, const Box<NoisePtr>* law) {
            return unlocked([&] { return Model(chain, span(counts), law ? law->value : nullptr); });
          })
      .def("add_possible",
           [](Markov chain, const Array<double>& counts, const std::optional<std::string>& word) {
             const std::vector<double> sums = add_possible(chain, span(counts), to_possible(word));
             return py::make_tuple(from_pairs(chain.transitions), to_array(sums));
           })
      .def("summed_axes",
           [](const Markov& chain, const Array<double>& counts, int state) {
             return detail::summed_axes(chain.transitions, span(counts), chain.states, state);
           })
      .def("largest_set",
           [](const Markov& chain, const Array<double>& counts) {
             return to_array(largest_set(chain, span(counts)));
           })
      .def("tally_steps", [](Markov chain, const Array<int>& steps, int lag,
                             const std::optional<std::string>& word) {
        const auto [counts, blocks] =
            detail::tally_steps(chain, to_pairs(steps), lag, to_possible(word));
        return py::make_tuple(from_pairs(chain.transitions), to_array(counts),
                              Array<double>({blocks.rows, blocks.columns}, blocks.values.data()));
      });
  module.def("gram_model", [](const py::object& rows, const Array<int>& group,
                              const std::optional<py::tuple>& known, const Array<double>& weights,
                              const Box<NoisePtr>& noise) {
    Gram gram{{}, to_vector(group), known ? to_sparse(*known) : SparseMatrix()};
    if (py::isinstance<py::tuple>(rows)) {
      gram.rows = to_sparse(rows);
    } else {
      gram.rows = to_dense(rows.cast<Array<double>>());
    }
    return unlocked([&] { return Model(std::move(gram), span(weights), noise.value); });
  });
  module.def(
      "element_model",
      [](int nodes, const std::vector<Array<int>>& dofs, const std::vector<Array<double>>& matrices,
         const Array<int>& group, const Array<int>& ground, const std::optional<py::tuple>& known,
         const Array<double>& points, const Array<double>& coefficients, const Box<NoisePtr>& noise,
         const Transfer& transfer) {
        Elements elements{nodes,
                          0,
                          {},
                          {},
                          to_vector(group),
                          to_vector(ground),
                          known ? to_sparse(*known) : SparseMatrix(),
                          to_vector(points)};
        for (size_t k = 0; k < dofs.size(); ++k)
          add_block(elements, int(dofs[k].shape(1)), to_vector(dofs[k]), span(matrices.at(k)));
        return unlocked([&] { return Model(elements, span(coefficients), noise.value, transfer); });
      });
  module.def("rigid_motions", [](const Model& model) -> std::optional<Array<double>> {
    const auto& nodes = model.state().structure->nodes;
    if (!nodes) return {};
    const DenseMatrix found = detail::rigid_motions(*nodes, model.size());
    return Array<double>({found.rows, found.columns}, found.values.data());
  });
  module.def("solid_model",
             [](const std::vector<int>& shape, const std::vector<double>& spacing, double poisson,
                const Array<int>& ground, const Array<std::uint8_t>& active,
                const Array<std::uint8_t>& missing, const Array<double>& moduli,
                const Box<NoisePtr>& noise, const Transfer& transfer) {
               const Solid solid{shape,
                                 spacing,
                                 poisson,
                                 to_vector(ground),
                                 {active.data(), active.data() + active.size()},
                                 {missing.data(), missing.data() + missing.size()}};
               return unlocked([&] { return Model(solid, span(moduli), noise.value, transfer); });
             });
  module.def(
      "side_forces", [](const Model& solid, int axis, bool high, const Array<double>& total) {
        return to_array(unlocked([&] { return side_forces(solid, {axis, high}, span(total)); }));
      });
  module.def("von_mises",
             [](const Model& solid, const Array<double>& x, const Array<double>& moduli) {
               return to_array(unlocked([&] { return von_mises(solid, span(x), span(moduli)); }));
             });
  module.def("custom_model", [](int size, py::object assemble, bool linear, bool symmetric,
                                const Array<double>& parameters, const Box<NoisePtr>& noise) {
    const auto assembled = [callback = hold(std::move(assemble))](Span values) {
      const Locked lock;
      return to_sparse(call(*callback, Array<double>(values.size(), values.data())));
    };
    return Model(Custom{size, assembled, linear, symmetric}, span(parameters), noise.value);
  });
  module.def(
      "grid_model",
      [](std::vector<int> shape, std::vector<double> spacing,
         std::vector<std::array<bool, 2>> no_flow, const Array<double>& decay, bool cells,
         bool floating, const Array<double>& weights, const Box<NoisePtr>& noise,
         const Array<std::uint8_t>& active, bool diagonals, std::vector<double> anisotropy,
         std::vector<std::vector<double>> widths, const Array<int>& regions,
         std::vector<int> ground, const Array<std::uint8_t>& missing, const Transfer& transfer) {
        const Grid grid{shape,
                        spacing,
                        no_flow,
                        to_vector(decay),
                        cells,
                        floating,
                        {active.data(), active.data() + active.size()},
                        diagonals,
                        anisotropy,
                        widths,
                        {regions.data(), regions.data() + regions.size()},
                        ground,
                        {missing.data(), missing.data() + missing.size()}};
        return unlocked([&] { return Model(grid, span(weights), noise.value, transfer); });
      });
}

}  // namespace opshift::python
