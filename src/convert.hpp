// Between NumPy and the library's types. The Python layer has already checked types and shapes.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "gil.hpp"
#include "opshift/error.hpp"
#include "opshift/load.hpp"
#include "opshift/matrix.hpp"

namespace opshift::python {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Unlocked = py::call_guard<Released>;

// An opaque value, for types that pybind11 cannot hold or would convert.
template <class T>
struct Box {
  T value;
};

void bind_noise(py::module_& module);
void bind_text(py::module_& module);
void bind_model(py::module_& module);
void bind_estimate(py::module_& module);
void bind_influence(py::module_& module);
void bind_shift(py::module_& module);

// A list of instances of the classes in opshift._errors.
py::list to_warnings(const std::vector<Warning>& warnings);

inline Span span(const Array<double>& array) { return {array.data(), array.size()}; }

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(py::ssize_t(values.size()), values.data());
}

// The array takes the vector's memory.
template <class T>
Array<T> to_array(std::vector<T>&& values) {
  if (values.size() < 4096) return to_array(values);
  auto* kept = new std::vector<T>(std::move(values));
  const py::capsule owner(kept, [](void* vector) { delete static_cast<std::vector<T>*>(vector); });
  return Array<T>(py::ssize_t(kept->size()), kept->data(), owner);
}

// A sparse matrix travels as (rows, columns, starts, indices, values).
inline SparseMatrix to_sparse(const py::tuple& parts) {
  return {parts[0].cast<int>(), parts[1].cast<int>(), to_vector(parts[2].cast<Array<Index>>()),
          to_vector(parts[3].cast<Array<int>>()), to_vector(parts[4].cast<Array<double>>())};
}

inline py::tuple to_tuple(const SparseMatrix& m) {
  return py::make_tuple(m.rows, m.columns, to_array(m.starts), to_array(m.indices),
                        to_array(m.values));
}

inline DenseMatrix to_dense(const Array<double>& array) {
  return {int(array.shape(0)), int(array.shape(1)), to_vector(array)};
}

// A place travels as a node, or as (axis, high).
inline Place to_place(const py::handle& place) {
  if (!py::isinstance<py::tuple>(place)) return place.cast<int>();
  const auto [axis, high] = place.cast<std::pair<int, int>>();
  return Side{axis, high != 0};
}

// From (place, values) pairs.
inline std::vector<Fixed> to_boundary(const py::list& pairs) {
  std::vector<Fixed> boundary;
  for (const py::handle pair : pairs) {
    const auto [place, values] = pair.cast<std::pair<py::object, std::vector<double>>>();
    boundary.push_back({to_place(place), values});
  }
  return boundary;
}

// Copies an array that a callback returned.
inline void copy_result(const py::object& result, Index size, double* out) {
  const auto array = result.cast<Array<double>>();
  if (array.size() != size) throw InputError("a callback returned an array of the wrong size");
  std::copy_n(array.data(), size, out);
}

// A Python object that C++ may copy and drop on any thread, without the GIL.
using Handle = std::shared_ptr<py::object>;

inline Handle hold(py::object object) {
  return {new py::object(std::move(object)), [](py::object* held) {
            const Locked lock;
            delete held;
          }};
}

// What one of the user's functions raised. It becomes the cause of the error that names the sample.
struct UsersError : std::runtime_error {
  UsersError(const std::string& words, Handle raised) : runtime_error(words), cause(raised) {}
  Handle cause;
};

// Ctrl-C or an exit in such a function. It is no std::exception, so nothing takes it for a failure.
struct Interruption {
  py::error_already_set raised;
};

// Runs `work` without the GIL.
template <class Work>
auto unlocked(const Work& work) {
  const Released release;
  return work();
}

}  // namespace opshift::python
