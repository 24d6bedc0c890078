#pragma once

#include <math.h>  // NOLINT(modernize-deprecated-headers): only the C functions, see table.hpp

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {

// Beyond this, exp(-t) counts as 0, so that products of a few such factors stay normal numbers.
constexpr double kLongestDecay = 150;

// exp(-t) for t >= 0, to a few units in the last place, and exactly 1 at 0.
//
// With k the nearest whole number to -t / ln 2, it is 2^k exp(x) for |x| <= 0.35, where thirteen
// terms of the series suffice.
template <int N>
BURSTKIT_INLINE Pack<double, N> decayed(const Pack<double, N>& t) {
  using Lanes = Pack<double, N>;
#ifdef BURSTKIT_SCALAR
  const Lanes value = Lanes::each([&](int i) { return exp(-t.part[i]); });
#else
  using Part = typename Lanes::Part;
  using Bits = typename VectorOf<unsigned long long, Lanes::kPartWidth>::Type;
  const Lanes value = Lanes::each([&](int i) {
    const Part shifted = 0x1.8p52 - t.part[i] * 1.4426950408889634;  // k is in its lowest bits
    const Part k = 0x1.8p52 - shifted;
    const Part x = (k * 0x1.62e42feep-1 - t.part[i]) + k * 0x1.a39ef35793c76p-33;
    const Part x2 = x * x;
    const Part x4 = x2 * x2;
    const Part low = (1.0 / 2 + x * (1.0 / 6)) + x2 * (1.0 / 24 + x * (1.0 / 120));
    const Part middle = (1.0 / 720 + x * (1.0 / 5040)) + x2 * (1.0 / 40320 + x * (1.0 / 362880));
    const Part high = (1.0 / 3628800 + x * (1.0 / 39916800)) + x2 * (1.0 / 479001600);
    const Part series = 1.0 + (x + x2 * (low + x4 * (middle + x4 * high)));
    return reinterpret_cast<Part>(reinterpret_cast<Bits>(series) +
                                  (reinterpret_cast<Bits>(shifted) << 52));
  });
#endif
  return if_less(t, Lanes::all(kLongestDecay), value, Lanes::all(0));
}

}  // namespace burstkit::simd::BURSTKIT_ISA
