// Taking and releasing the GIL, in a way that survives the interpreter's exit.
//
// Before 3.14, Python ends a daemon thread that asks for the GIL during shutdown by unwinding its
// stack. That aborts the process in a destructor, a catch-all or a parallel region. Such a thread
// sleeps here instead, until the process ends, as it does in later versions.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <optional>
#include <thread>

namespace opshift::python {

// Runs `work`, which must not throw, and never returns if the thread is being ended in it.
template <class Work>
void or_sleep(const Work& work) {
  struct Guard {
    bool finished = false;
    ~Guard() {
      while (!finished) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  work();
  guard.finished = true;
}

class Locked {
 public:
  Locked() {
    // Without a thread state there is nothing to wait on once the interpreter has gone.
    while (!Py_IsInitialized() && !PyGILState_GetThisThreadState())
      std::this_thread::sleep_for(std::chrono::hours(1));
    or_sleep([&] { lock_.emplace(); });
  }

 private:
  std::optional<pybind11::gil_scoped_acquire> lock_;
};

class Released {
 public:
  Released() : state_(PyEval_SaveThread()) {}
  Released(const Released&) = delete;
  ~Released() {
    or_sleep([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_;
};

// Calls a Python function, which may give the GIL up and ask for it again.
template <class... Arguments>
pybind11::object call(const pybind11::object& function, Arguments&&... arguments) {
  const pybind11::tuple packed = pybind11::make_tuple(std::forward<Arguments>(arguments)...);
  PyObject* result = nullptr;
  or_sleep([&] { result = PyObject_CallObject(function.ptr(), packed.ptr()); });
  if (!result) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

}  // namespace opshift::python
