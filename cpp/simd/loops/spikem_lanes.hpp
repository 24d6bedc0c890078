// Arithmetic on the lanes of simd/spikem_abreast.hpp.
#pragma once

#include <math.h>  // NOLINT(modernize-deprecated-headers): only the C functions, see table.hpp

#include "simd/loops/pack.hpp"
#include "simd/spikem_abreast.hpp"

namespace burstkit::simd::BURSTKIT_ISA {

using Runners = Pack<float, kAbreast>;

BURSTKIT_INLINE Runners of(const Abreast& field) { return Runners::load(field.lane); }

template <class Function>
BURSTKIT_INLINE Runners lane_by_lane(const Runners& x, Function function) {
  Abreast values;
  x.store(values.lane);
  for (float& value : values.lane) value = function(value);
  return of(values);
}

BURSTKIT_INLINE Runners root(const Runners& x) {
  return lane_by_lane(x, [](float value) { return sqrtf(value); });
}

BURSTKIT_INLINE float lowest(const Runners& x) {
  float least = x[0];
  for (int lane = 1; lane < kAbreast; ++lane) least = x[lane] < least ? x[lane] : least;
  return least;
}

}  // namespace burstkit::simd::BURSTKIT_ISA
