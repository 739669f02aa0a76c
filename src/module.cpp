// opshift._core: private glue between the Python layer and the C++ library.
#include "convert.hpp"
#include "linalg/block.hpp"
#include "linalg/dense.hpp"
#include "runtime/machine.hpp"

namespace py = pybind11;
using namespace opshift;

namespace {

py::object python_error(const char* name, const Error& error) {
  return py::module_::import("opshift._errors").attr(name)(error.what());
}

void set_error(const py::object& error) { py::set_error(py::type::of(error), error); }

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const DisconnectedError& error) {
    const py::object disconnected = python_error("DisconnectedError", error);
    disconnected.attr("unknowns") = python::to_array(error.unknowns());
    set_error(disconnected);
  } catch (const NotPositiveDefiniteError& error) {
    set_error(python_error("NotPositiveDefiniteError", error));
  } catch (const InputError& error) {
    set_error(python_error("InputError", error));
  } catch (const MemoryLimitError& error) {
    set_error(python_error("MemoryLimitError", error));
  } catch (const Cancelled& error) {
    set_error(python_error("CancelledError", error));
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(translate);
  module.def("default_threads", detail::default_threads);
  module.def("allowed_threads", detail::allowed_threads);
  module.def("unpin_thread", detail::unpin_thread);
  module.def("force_instruction_set", detail::force_instruction_set);
  module.def("use_dgemm", [](std::uintptr_t address) {
    detail::use_dgemm(reinterpret_cast<detail::Dgemm>(address));
  });
  python::bind_noise(module);
  python::bind_text(module);
  python::bind_model(module);
  python::bind_shift(module);
  python::bind_estimate(module);
}
