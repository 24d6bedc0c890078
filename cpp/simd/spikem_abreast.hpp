// The sketch of simd/spikem.hpp for several models at once, one to a lane, in single precision.
//
// One pass finds the counts y. Each derivative dy then follows the same linear recurrence,
//
//   dy[t]      = gain[t] * dstimulus[t] - drain[t] * (sum of dy before t) + push on the count
//   dsource[t] = spread[t] * dy[t] + push on the source
//
// and differs only in its push. The one along the crowding needs no pass: scaling the population,
// the kick and the noise alike scales y.
#pragma once

#include "simd/spikem.hpp"

namespace burstkit::simd {

constexpr int kAbreast = 8;

struct alignas(kAbreast * sizeof(float)) Abreast {
  float lane[kAbreast];
};

struct ModelsAbreast {
  Abreast crowding, strength, kick, noise, amplitude, angle_sine, angle_cosine;
  Abreast birth;  // a real number, with 0 <= birth < n
};

// Adds weight * (value - centre)^2 to the squared error.
struct Pull {
  float centre, weight;
};

// What the lanes share.
struct Course {
  int n;
  const float* sine;    // [n]
  const float* cosine;  // [n]
  DecayView<float> decay;
  Observations<float> data;
  bool is_unweighted;  // the loss is linear and every weight is 1
  bool has_cycle;      // else the derivatives along amplitude and angle are 0
  // The cycle moves as a point in the plane, about a mean that stays put. This has no dead end at
  // amplitude 0, and needs the amplitude, angle, strength and noise to be free to follow.
  bool is_planar;
  bool holds_shock;  // then the kick is held_shock * strength
  float held_shock;
  float kick_scale;  // the kick's derivative is along ln(kick + kick_scale)
  Pull log_crowding, strength, amplitude;
};

// The lower triangle of the summed products of [residual, Jacobian]. Derivatives are along
// crowding, strength, kick, noise, amplitude, angle and birth, in that order.
struct ProductsAbreast {
  Abreast at[kDualLanes][kDualLanes];
};

struct SpikemAbreastLoops {
  // With `cost_only`, only out.at[0][0] means anything.
  void (*products)(const Course& course, const ModelsAbreast& models, bool cost_only,
                   ProductsAbreast& out);
};

BURSTKIT_DECLARE_LOOPS(SpikemAbreastLoops, kSpikemAbreastLoops)

}  // namespace burstkit::simd
