// What every binding file needs: array types and releasing the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "numeric/cancel.hpp"
#include "numeric/errors.hpp"

namespace burstkit::bindings {

namespace py = pybind11;

// Contiguous, aligned input of the right type is used in place, and anything else is converted.
constexpr int kAligned = 0x0100;  // NPY_ARRAY_ALIGNED, for which pybind11 has no public name
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast | kAligned>;

template <class T>
std::ptrdiff_t length(const Array<T>& array) {
  require(array.ndim() == 1, "expected a one-dimensional array");
  return array.shape(0);
}

// For values that a kernel indexes by: no other thread can change a copy.
template <class T>
std::vector<T> copied(const Array<T>& array) {
  return {array.data(), array.data() + length(array)};
}

// The enumerator at the position of `name` among `names`.
template <class Enum>
Enum choice(const std::string& name, std::initializer_list<const char*> names) {
  int position = 0;
  for (const char* known : names) {
    if (name == known) return static_cast<Enum>(position);
    ++position;
  }
  throw InputError("unknown option '" + name + "'");
}

// Hands a vector's memory to numpy without copying it.
template <class T>
py::array_t<T> to_array(std::vector<T>&& values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const auto* kept = owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

// Runs `call`, which may wait for the GIL and throws nothing. Once Python is exiting, it ends a
// daemon thread that waits by unwinding its stack, which would run destructors without the GIL and
// abort. So the thread sleeps here until the process ends, as it does by itself from Python 3.14.
template <class Call>
void or_sleep_at_exit(Call&& call) {
  try {
    call();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

// This thread's state while it has released the GIL, and null while it holds it.
inline thread_local PyThreadState* released_state = nullptr;

inline void release_gil() { released_state = PyEval_SaveThread(); }

inline void take_gil() {
  or_sleep_at_exit([] { PyEval_RestoreThread(std::exchange(released_state, nullptr)); });
}

// Sets Python's error if so. It holds no C++ objects, since Python code may give up the GIL.
inline bool must_stop() {
  if (PyErr_CheckSignals() != 0) return true;
  PyObject* threads = PyImport_ImportModule("burstkit._base.threads");
  if (threads == nullptr) return true;
  PyObject* result = PyObject_CallMethod(threads, "check_cancelled", nullptr);
  const bool raised = result == nullptr;
  Py_DecRef(result);
  Py_DecRef(threads);
  return raised;
}

// Raises KeyboardInterrupt on the main thread, or unwinds a worker of an abandoned batch.
// When it throws, the GIL is held.
inline void check_interrupt() {
  const bool was_released = released_state != nullptr;
  if (was_released) take_gil();
  bool stop = false;
  or_sleep_at_exit([&] { stop = must_stop(); });
  if (stop) throw py::error_already_set();
  if (was_released) release_gil();
}

// Releases the GIL while it lives.
struct Released {
  Released() { release_gil(); }
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;
  ~Released() {
    if (released_state != nullptr) take_gil();
  }
};

// Runs kernel(Cancel&) with the GIL released.
template <class Kernel>
auto without_gil(Kernel&& kernel) {
  const Released released;
  Cancel cancel(check_interrupt);
  return kernel(cancel);
}

}  // namespace burstkit::bindings
