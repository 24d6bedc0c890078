#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace burstkit {

constexpr std::size_t kHugePage = std::size_t{1} << 21;

// On Linux, asks for huge pages under a large block, as numpy does: touching fresh memory 4 kB at a
// time can cost more than the kernel that fills it. It is only a hint, so failure is no matter.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (bytes < 2 * kHugePage) return;
  const std::size_t skip = kHugePage - reinterpret_cast<std::uintptr_t>(start) % kHugePage;
  madvise(static_cast<char*>(start) + skip, bytes - skip, MADV_HUGEPAGE);
#endif
}

template <class T>
std::vector<T> with_room_for(std::size_t capacity) {
  std::vector<T> items;
  items.reserve(capacity);
  ask_for_huge_pages(items.data(), capacity * sizeof(T));
  return items;
}

template <class T>
std::vector<T> large_vector(std::size_t size, T value) {
  std::vector<T> items = with_room_for<T>(size);
  items.assign(size, value);
  return items;
}

}  // namespace burstkit
