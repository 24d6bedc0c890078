#pragma once

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
#define BURSTKIT_HAS_MXCSR
#endif

namespace burstkit {

// Treats denormal numbers as zero on this thread while in scope. Decaying sums end up there, and
// x86 processors can be a hundred times slower on them.
class FlushDenormals {
 public:
#ifdef BURSTKIT_HAS_MXCSR
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | kFlushInputsAndResults); }
  ~FlushDenormals() { _mm_setcsr(saved_); }
#else
  FlushDenormals() {}
#endif
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

#ifdef BURSTKIT_HAS_MXCSR
 private:
  static constexpr unsigned kFlushInputsAndResults = 0x8040;
  unsigned saved_;
#endif
};

}  // namespace burstkit
