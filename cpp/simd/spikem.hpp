// The vector loops of SpikeM. For ticks t = 1 .. n - 1, with y[0] = 0 and u = 1 at first:
//
//   stimulus[t] = sum over birth <= s < t of source[s] * (t - s)^-p
//   y[t]        = min(cycle[t] * (u * stimulus[t] + noise), u / crowding)
//   u          -= crowding * y[t]
//   source[t]   = strength * y[t], plus the kick at birth
//
// This is equation 7 of Matsubara et al. with crowding = 1 / N, u = U / N, strength = beta N and
// kick = strength * S_b.
#pragma once

#include <cstdint>

#include "simd/table.hpp"

namespace burstkit::simd {

// Lane 0 is a value, and lanes 1 to 7 are its derivatives along directions of the caller's choice.
constexpr int kDualLanes = 8;
template <class Real>
struct Dual {
  Real lane[kDualLanes];
};

// Arrays of weights are padded with zeros, so that loops need no remainder.
constexpr int kDecayPadding = 32;

// lag^-p is near[lag] for lag <= n_near, and beyond that the sum over k < n_far of
// far_weight[k] * far_ratio[k]^(lag - n_near - 1). near[1] is 1. Each array is followed by
// kDecayPadding zeros.
template <class Real>
struct DecayView {
  const Real* near;
  const Real* far_weight;
  const Real* far_ratio;
  int n_near;
  int n_far;
};

template <class Real>
struct SpikeModel {
  int n;
  int birth;  // 0 <= birth < n
  Dual<Real> crowding, strength, noise;
  // A birth between two ticks is a blend of both: the source at `birth` is
  // first_strength * y + first_kick, and late_kick is added a tick later.
  Dual<Real> first_strength, first_kick, late_kick;
  // cycle[t] = level + on_sine * sine[t] + on_cosine * cosine[t]
  Dual<Real> level, on_sine, on_cosine;
  const Real* sine;    // [n]
  const Real* cosine;  // [n]
};

// Doubles of scratch space for one pass over n ticks with `lanes` lanes.
#define BURSTKIT_SPIKE_SCRATCH(n, n_far, lanes) \
  (((n) + (n_far) + 4 * ::burstkit::simd::kDecayPadding) * ((lanes) + 1))

enum class Loss : std::uint8_t { kLinear, kSqrt, kLog };

// The residual of tick t is weight[t] * (g(y[t]) - target[t]), where g(y) is y, sqrt(y + offset)
// or log(y + offset).
template <class Real>
struct Observations {
  const Real* target;  // [n]
  const Real* weight;  // [n]
  Loss loss;
  Real offset;
};

// A sketch stands in for the power law with one exact lag and one of these counts of exponentials.
constexpr int kRoughSketchTerms = 3;
constexpr int kFineSketchTerms = 6;
constexpr int kLongSketchTerms = 18;

struct SpikemLoops {
  // Lane 0 alone: out is [n].
  void (*values)(const SpikeModel<double>& model, const DecayView<double>& decay, double* scratch,
                 Poll poll, double* out);
  // All lanes: rows is [n]. With `slope`, the decay's derivative in p, lane 7 is along p.
  void (*duals)(const SpikeModel<double>& model, const DecayView<double>& decay,
                const DecayView<double>* slope, double* scratch, Poll poll, Dual<double>* rows);
  // The same under a sketch of kLongSketchTerms.
  void (*sketch)(const SpikeModel<double>& model, const DecayView<double>& decay,
                 Dual<double>* rows);
  // Turns rows into [residual, Jacobian] and sums their outer products into gram[8][8].
  void (*gram)(const Observations<double>& data, int n, Dual<double>* rows, Dual<double>* gram);
};

BURSTKIT_DECLARE_LOOPS(SpikemLoops, kSpikemLoops)

}  // namespace burstkit::simd
