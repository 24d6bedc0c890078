#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace burstkit {

// On Linux, maps in a new block that is about to be written in full. A fault for each page can cost
// more than the kernel that fills it. It is only a hint, so failure is no matter.
inline void map_fresh_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t kLeast = std::size_t{1} << 16;
  constexpr std::size_t kMost = std::size_t{1} << 22;   // from here on, numpy asks for huge pages
  constexpr std::size_t kPiece = std::size_t{1} << 18;  // other threads cannot map memory meanwhile
  if (bytes < kLeast || bytes >= kMost) return;
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t skip = page - reinterpret_cast<std::uintptr_t>(start) % page;
  if (bytes < skip + page) return;
  char* first = static_cast<char*>(start) + skip;
  const std::size_t whole = (bytes - skip) / page * page;
  unsigned char is_mapped = 0;  // as it is when the block was used before
  if (mincore(first + whole - page, page, &is_mapped) != 0 || (is_mapped & 1U) != 0) return;
  for (std::size_t done = 0; done < whole; done += kPiece) {
    madvise(first + done, std::min(kPiece, whole - done), MADV_POPULATE_WRITE);
  }
#endif
}

}  // namespace burstkit
