// What every binding file needs: array types, options and `without_gil`.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bindings/gil.hpp"
#include "numeric/errors.hpp"

namespace burstkit::bindings {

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

template <class To, class Vector>
py::array_t<To> copy_to_array(const Vector& values) {
  py::array_t<To> array(static_cast<py::ssize_t>(values.size()));
  std::copy(values.begin(), values.end(), array.mutable_data());
  return array;
}

// Hands a vector's memory to numpy, unless it is so short that a copy is quicker.
template <class T, class Allocator>
py::array_t<T> to_array(std::vector<T, Allocator>&& values) {
  using Vector = std::vector<T, Allocator>;
  constexpr std::size_t kMostCopied = 1024;  // bytes
  if (values.size() * sizeof(T) <= kMostCopied) return copy_to_array<T>(values);
  auto owned = std::make_unique<Vector>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<Vector*>(p); });
  const auto* kept = owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

}  // namespace burstkit::bindings

// pybind11's own caster takes any failure for a wrong type, even Ctrl-C inside numpy's conversion.
template <class T>
struct pybind11::detail::pyobject_caster<burstkit::bindings::Array<T>> {
  using Array = burstkit::bindings::Array<T>;
  PYBIND11_TYPE_CASTER(Array, handle_type_name<Array>::name);

  bool load(handle source, bool may_convert) {
    if (!may_convert && !Array::check_(source)) return false;
    try {
      value = Array(reinterpret_borrow<object>(source));
    } catch (const error_already_set& error) {
      if (!error.matches(PyExc_Exception) || error.matches(PyExc_MemoryError)) throw;
      return false;
    }
    return true;
  }

  static handle cast(const handle& array, return_value_policy, handle) { return array.inc_ref(); }
};
