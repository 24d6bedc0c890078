// Each file in simd/loops is compiled once per instruction set and exports one table of function
// pointers. Those files and the headers they include hold no Eigen, no standard containers and no
// inline function outside the set's namespace: the linker keeps one copy of such code, and might
// keep one that the processor cannot run.
#pragma once

// Use inside namespace burstkit::simd.
#define BURSTKIT_DECLARE_LOOPS(Table, name) \
  namespace baseline {                      \
  extern const Table name;                  \
  }                                         \
  namespace avx2 {                          \
  extern const Table name;                  \
  }                                         \
  namespace avx512 {                        \
  extern const Table name;                  \
  }

namespace burstkit::simd {

// Cancel::poll, in a form that the loops can call without inlining it.
struct Poll {
  void (*report)(void* cancel, long long work);
  void* cancel;
};

}  // namespace burstkit::simd
