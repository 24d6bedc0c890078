// A vector with an item for each update or node. Mapping its memory 4 kB at a time would take as
// long as filling it, so a large one lies on whole huge pages. `resize` leaves new items unset.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#include "numeric/large_vector.hpp"

namespace burstkit::voter {

template <class T>
struct ColumnAllocator {
  using value_type = T;

  ColumnAllocator() = default;
  template <class Other>
  explicit ColumnAllocator(const ColumnAllocator<Other>& /*other*/) {}

  // Aligned by hand, since glibc seldom reuses a large block that it aligned itself. The block's
  // address is kept just before the items.
  T* allocate(std::size_t size) {
    if (!is_large(size)) return static_cast<T*>(::operator new(size * sizeof(T)));
    const std::size_t bytes = (size * sizeof(T) / kHugePage + 2) * kHugePage;
    auto* block = static_cast<char*>(::operator new(bytes));
    ask_for_huge_pages(block, bytes);
    void* items = block + (kHugePage - reinterpret_cast<std::uintptr_t>(block) % kHugePage);
    static_cast<void**>(items)[-1] = block;
    return static_cast<T*>(items);
  }
  void deallocate(T* items, std::size_t size) {
    ::operator delete(is_large(size) ? reinterpret_cast<void**>(items)[-1] : items);
  }
  void construct(T* /*place*/) {}

  static bool is_large(std::size_t size) { return size * sizeof(T) >= kHugePage; }
  bool operator==(const ColumnAllocator& /*other*/) const { return true; }
  bool operator!=(const ColumnAllocator& /*other*/) const { return false; }
};

template <class T>
using Column = std::vector<T, ColumnAllocator<T>>;

}  // namespace burstkit::voter
