// The sketch of simd/spikem.hpp for several models at once, one to a lane, in single precision.
//
// One pass finds the counts y. Each derivative dy then follows the same linear recurrence,
//
//   dy[t]      = gain[t] * dstimulus[t] - drain[t] * (sum of dy before t) + push on the count
//   dsource[t] = spread[t] * dy[t] + push on the source
//
// and differs only in its push.
#pragma once

#include "simd/spikem.hpp"

namespace burstkit::simd {

constexpr int kAbreast = 8;
// Columns of scratch space: the residual, seven derivatives and four coefficients.
constexpr int kAbreastColumns = kDualLanes + 4;

struct alignas(kAbreast * sizeof(float)) Abreast {
  float lane[kAbreast];
};

// Derivatives are along crowding, strength, kick, noise, amplitude, angle and birth, in that order.
struct ModelsAbreast {
  Abreast crowding, strength, kick, noise, amplitude, angle_sine, angle_cosine;
  Abreast birth;                // a real number, with 0 <= birth < n
  Abreast kick_slope;           // along its own coordinate
  float held_shock;             // the kick's slope along the strength
  bool wanted[kDualLanes - 1];  // the other derivatives are 0
  int n;
  const float* sine;    // [n]
  const float* cosine;  // [n]
};

struct SpikemAbreastLoops {
  // Fills the lower triangle of gram[8][8] with the summed products of [residual, Jacobian].
  // Scratch is [kAbreastColumns][stride], with stride >= n.
  void (*gram)(const ModelsAbreast& models, const DecayView<float>& decay,
               const Observations<float>& data, Abreast* scratch, int stride, Abreast* gram);
};

BURSTKIT_DECLARE_LOOPS(SpikemAbreastLoops, kSpikemAbreastLoops)

}  // namespace burstkit::simd
