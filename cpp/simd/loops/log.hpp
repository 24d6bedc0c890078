#pragma once

#include <math.h>  // NOLINT(modernize-deprecated-headers): only the C functions, see table.hpp

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {

#ifndef BURSTKIT_SCALAR
// Sets `power` and `z` so that ln(a / b) = power ln 2 + 2 atanh(z), with z^2 below 0.042.
//
// The difference of the bit patterns estimates the power of two in a / b. What remains is within
// [0.66, 1.51], where 2 atanh((a - b) / (a + b)) converges fast, so one division serves both.
template <class Part>
BURSTKIT_INLINE void reduce_ratio(const Part& a, const Part& b, Part& power, Part& z) {
  using Bits = typename VectorOf<unsigned long long, sizeof(Part) / sizeof(double)>::Type;
  const Bits top = reinterpret_cast<Bits>(a);
  const Bits gap = top - reinterpret_cast<Bits>(b) + (1ULL << 51);
  const Part reduced = reinterpret_cast<Part>(top - (gap & (0xFFFULL << 52)));
  const Bits biased = ((gap + (1024ULL << 52)) >> 52) | 0x4330000000000000ULL;
  power = reinterpret_cast<Part>(biased) - (0x1p52 + 1024);
  z = (reduced - b) / (reduced + b);
}
#endif

// ln(a / b) for positive normal numbers whose ratio is one too, to a few units in the last place.
// Other input gives an arbitrary number.
template <int N>
BURSTKIT_INLINE Pack<double, N> log_ratio(const Pack<double, N>& a, const Pack<double, N>& b) {
  using Lanes = Pack<double, N>;
#ifdef BURSTKIT_SCALAR
  return Lanes::each([&](int i) { return log(a.part[i] / b.part[i]); });
#else
  using Part = typename Lanes::Part;
  return Lanes::each([&](int i) {
    Part power;
    Part z;
    reduce_ratio(a.part[i], b.part[i], power, z);
    const Part z2 = z * z;
    const Part z4 = z2 * z2;
    const Part even = 2.0 + z4 * (2.0 / 5 + z4 * (2.0 / 9 + z4 * (2.0 / 13 + z4 * (2.0 / 17))));
    const Part odd =
        2.0 / 3 +
        z4 * (2.0 / 7 + z4 * (2.0 / 11 + z4 * (2.0 / 15 + z4 * (2.0 / 19 + z2 * (2.0 / 21)))));
    return power * 0.6931471805599453 + z * (even + z2 * odd);
  });
#endif
}

// By how much rough_log_ratio may fall short.
constexpr double kRoughLogError = 0.13;

// A lower bound on ln(a / b), under the same conditions. A number's bit pattern is its binary
// logarithm, with straight lines between powers of two, which lie at most 0.06 nats below the
// curve.
template <int N>
BURSTKIT_INLINE Pack<double, N> rough_log_ratio(const Pack<double, N>& a,
                                                const Pack<double, N>& b) {
#ifdef BURSTKIT_SCALAR
  return log_ratio(a, b) - 0.061;
#else
  using Lanes = Pack<double, N>;
  using Part = typename Lanes::Part;
  using Bits = typename VectorOf<unsigned long long, Lanes::kPartWidth>::Type;
  return Lanes::each([&](int i) {
    const Bits gap = reinterpret_cast<Bits>(a.part[i]) - reinterpret_cast<Bits>(b.part[i]);
    const Bits biased = ((gap + (1024ULL << 52)) >> 12) | 0x40B0000000000000ULL;
    return (reinterpret_cast<Part>(biased) - (4096 + 1024)) * 0.6931471805599453 - 0.061;
  });
#endif
}

}  // namespace burstkit::simd::BURSTKIT_ISA
