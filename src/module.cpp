// opshift._core: private glue between the Python layer and the C++ library.
#include "convert.hpp"
#include "linalg/block.hpp"
#include "linalg/dense.hpp"
#include "runtime/machine.hpp"

namespace py = pybind11;
using namespace opshift;

namespace {

const char* kind_name(Diagnostic::Part::Kind kind) {
  using Kind = Diagnostic::Part::Kind;
  switch (kind) {
    case Kind::kWords: break;
    case Kind::kNode: return "node";
    case Kind::kUnknown: return "unknown";
    case Kind::kUnknowns: return "unknowns";
    case Kind::kArgument: return "argument";
    case Kind::kRemedy: return "remedy";
  }
  return "words";
}

py::object to_message(const Diagnostic& diagnostic) {
  py::list parts;
  for (const Diagnostic::Part& part : diagnostic.parts)
    parts.append(py::make_tuple(kind_name(part.kind), part.words, part.name, part.numbers));
  return py::module_::import("opshift._messages").attr("from_core")(diagnostic.code, parts);
}

void set_error(const char* name, const Error& error) {
  const py::object type = py::module_::import("opshift._errors").attr(name);
  const py::object raised = type(to_message(error.diagnostic()));
  try {
    std::rethrow_if_nested(error);
  } catch (const python::UsersError& nested) {
    raised.attr("__cause__") = *nested.cause;
  } catch (const std::exception&) {  // its words are in the message already
  }
  py::set_error(type, raised);
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (python::Interruption& interruption) {
    interruption.raised.restore();
  } catch (const NotPositiveDefiniteError& error) {
    set_error("NotPositiveDefiniteError", error);
  } catch (const InputError& error) {
    set_error("InputError", error);
  } catch (const MemoryLimitError& error) {
    set_error("MemoryLimitError", error);
  } catch (const Cancelled& error) {
    set_error("CancelledError", error);
  }
}

}  // namespace

py::list python::to_warnings(const std::vector<Warning>& warnings) {
  const py::object classes = py::module_::import("opshift._errors").attr("WARNINGS");
  py::list found;
  for (const Warning& warning : warnings) {
    const bool only_words = warning.diagnostic.parts.empty();
    found.append(classes[name_of(warning.kind)](only_words ? py::str(warning.message)
                                                           : to_message(warning.diagnostic)));
  }
  return found;
}

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(translate);
  module.def("default_threads", detail::default_threads);
  module.def("allowed_threads", detail::allowed_threads);
  module.def("free_memory", [] { return detail::free_memory(); });
  module.def("force_instruction_set", detail::force_instruction_set);
  module.def("use_dgemm", [](std::uintptr_t address) {
    detail::use_dgemm(reinterpret_cast<detail::Dgemm>(address));
  });
  python::bind_noise(module);
  python::bind_text(module);
  python::bind_model(module);
  python::bind_shift(module);
  python::bind_estimate(module);
  python::bind_influence(module);
}
