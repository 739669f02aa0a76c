// The verb `influence`.
#include "convert.hpp"
#include "opshift/influence.hpp"

namespace opshift::python {

void bind_influence(py::module_& module) {
  module.def("influence", [](const Model& model, const Box<Quantity>& quantity, const Load& load,
                             const Options& options) {
    const Influence found =
        unlocked([&] { return influence(model, quantity.value, load, options); });
    return py::make_tuple(to_array(found.shares), to_array(found.derivatives),
                          to_warnings(found.warnings));
  });
}

}  // namespace opshift::python
