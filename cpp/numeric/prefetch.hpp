#pragma once

namespace burstkit {

// Asks for memory that a loop will need soon, so that its cache misses overlap. Only a hint.
inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address);
  __asm__ volatile("");  // or gcc drops any function that only prefetches, as having no effect
#endif
}

}  // namespace burstkit
