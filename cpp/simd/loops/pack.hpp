// Pack<T, N>: N lanes of T, held as vectors of the instruction set's own width. Compilers spill
// wider vectors to the stack. Without vector extensions each part is one plain number.
#pragma once

#include <string.h>  // NOLINT(modernize-deprecated-headers): no inline overloads, see table.hpp

#ifdef BURSTKIT_SCALAR
#define BURSTKIT_INLINE inline
#else
#define BURSTKIT_INLINE inline __attribute__((always_inline))
#endif

namespace burstkit::simd::BURSTKIT_ISA {

#if defined(BURSTKIT_SCALAR)
template <class T>
constexpr int kWidth = 1;
#elif defined(__AVX512F__)
template <class T>
constexpr int kWidth = 64 / sizeof(T);
#elif defined(__AVX2__)
template <class T>
constexpr int kWidth = 32 / sizeof(T);
#else
template <class T>
constexpr int kWidth = 16 / sizeof(T);
#endif

template <class T, int Width>
struct VectorOf {
#ifdef BURSTKIT_SCALAR
  using Type = T;
#else
  typedef T Type __attribute__((vector_size(Width * sizeof(T))));  // NOLINT(modernize-use-using)
#endif
};

template <class T, int N = kWidth<T>>
struct Pack {
  static constexpr int kLanes = N;
  static constexpr int kPartWidth = N < kWidth<T> ? N : kWidth<T>;
  static constexpr int kParts = N / kPartWidth;
  using Part = typename VectorOf<T, kPartWidth>::Type;

  Part part[kParts];

  template <class Make>
  static BURSTKIT_INLINE Pack each(Make make) {
    Pack out;
    for (int i = 0; i < kParts; ++i) out.part[i] = make(i);
    return out;
  }
  static BURSTKIT_INLINE Pack all(T value) {
    return each([&](int) { return value - Part{}; });
  }
  static BURSTKIT_INLINE Pack load(const T* from) {
    return each([&](int i) {
      Part loaded;
      memcpy(&loaded, from + i * kPartWidth, sizeof loaded);
      return loaded;
    });
  }
  static BURSTKIT_INLINE Pack convert(const int* from) {
    return each([&](int i) {
#ifdef BURSTKIT_SCALAR
      return static_cast<T>(from[i]);
#else
      Part converted;
      for (int lane = 0; lane < kPartWidth; ++lane) converted[lane] = from[i * kPartWidth + lane];
      return converted;
#endif
    });
  }
  BURSTKIT_INLINE void store(T* to) const {
    for (int i = 0; i < kParts; ++i) {
      const Part stored = part[i];
      memcpy(to + i * kPartWidth, &stored, sizeof stored);
    }
  }
  BURSTKIT_INLINE T operator[](int lane) const {
#ifdef BURSTKIT_SCALAR
    return part[lane];
#else
    return part[lane / kPartWidth][lane % kPartWidth];
#endif
  }
  [[nodiscard]] BURSTKIT_INLINE T sum() const {
    Pack<T, kPartWidth> folded{{part[0]}};
    for (int i = 1; i < kParts; ++i) folded.part[0] += part[i];
    T total = folded[0];
    for (int lane = 1; lane < kPartWidth; ++lane) total += folded[lane];
    return total;
  }

#define BURSTKIT_PACK_OPERATOR(op)                                                    \
  friend BURSTKIT_INLINE Pack operator op(const Pack& a, const Pack& b) {             \
    return each([&](int i) { return a.part[i] op b.part[i]; });                       \
  }                                                                                   \
  friend BURSTKIT_INLINE Pack operator op(T a, const Pack& b) { return all(a) op b; } \
  friend BURSTKIT_INLINE Pack operator op(const Pack& a, T b) { return a op all(b); } \
  BURSTKIT_INLINE Pack& operator op## = (const Pack& b) { return *this = *this op b; }
  BURSTKIT_PACK_OPERATOR(+)
  BURSTKIT_PACK_OPERATOR(-)
  BURSTKIT_PACK_OPERATOR(*)
  BURSTKIT_PACK_OPERATOR(/)
#undef BURSTKIT_PACK_OPERATOR

  friend BURSTKIT_INLINE Pack min(const Pack& a, const Pack& b) {
    return each([&](int i) { return a.part[i] < b.part[i] ? a.part[i] : b.part[i]; });
  }
  friend BURSTKIT_INLINE Pack max(const Pack& a, const Pack& b) {
    return each([&](int i) { return a.part[i] > b.part[i] ? a.part[i] : b.part[i]; });
  }
  // Lane by lane, a < b ? then : otherwise.
  friend BURSTKIT_INLINE Pack if_less(const Pack& a, const Pack& b, const Pack& then,
                                      const Pack& otherwise) {
    return each([&](int i) { return a.part[i] < b.part[i] ? then.part[i] : otherwise.part[i]; });
  }
};

}  // namespace burstkit::simd::BURSTKIT_ISA
