#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace burstkit {

// An empty vector with room for `capacity` items. On Linux a large one asks for huge pages, as
// numpy does: touching fresh memory 4 kB at a time can cost more than the kernel that fills it.
template <class T>
std::vector<T> with_room_for(std::size_t capacity) {
  std::vector<T> items;
  items.reserve(capacity);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  const std::size_t bytes = capacity * sizeof(T);
  if (bytes >= 2 * kHugePage) {
    auto* first = reinterpret_cast<char*>(items.data());
    const std::size_t skip = kHugePage - reinterpret_cast<std::uintptr_t>(first) % kHugePage;
    madvise(first + skip, bytes - skip, MADV_HUGEPAGE);  // only a hint, so failure is no matter
  }
#endif
  return items;
}

template <class T>
std::vector<T> large_vector(std::size_t size, T value) {
  std::vector<T> items = with_room_for<T>(size);
  items.assign(size, value);
  return items;
}

}  // namespace burstkit
