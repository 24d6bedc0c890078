#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "numeric/cancel.hpp"

namespace burstkit {

// A vector of zeros. Touching a gigabyte of fresh memory can take seconds, so it polls on the way.
template <class T>
std::vector<T> zeros(std::size_t size, Cancel& cancel) {
  constexpr std::size_t kPiece = 1 << 16;
  std::vector<T> values;
  values.reserve(size);
  while (values.size() < size) {
    const std::size_t more = std::min(kPiece, size - values.size());
    values.resize(values.size() + more);
    cancel.poll(static_cast<std::int64_t>(more));
  }
  return values;
}

struct Free {
  void operator()(void* memory) const { std::free(memory); }
};
template <class T>
using LazyZeros = std::unique_ptr<T[], Free>;

// For an array of which little may be used: the system zeroes fresh pages only when touched.
template <class T>
LazyZeros<T> lazy_zeros(std::size_t size) {
  LazyZeros<T> values(static_cast<T*>(std::calloc(size, sizeof(T))));
  if (!values) throw std::bad_alloc();
  return values;
}

}  // namespace burstkit
