// What every binding file needs: array types and releasing the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <string>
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

// Raises KeyboardInterrupt on the main thread, or unwinds a worker of an abandoned batch.
inline void check_interrupt() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  py::module_::import("burstkit._base.threads").attr("check_cancelled")();
}

// Runs kernel(Cancel&) with the GIL released.
template <class Kernel>
auto without_gil(Kernel&& kernel) {
  const py::gil_scoped_release release;
  Cancel cancel(check_interrupt);
  return kernel(cancel);
}

}  // namespace burstkit::bindings
