// The vector loops of the search for spikes, dips and steps. Every array that they read or write
// by tick has room for kExplainPadding more.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kExplainPadding = 8;

// With x = t - centre and d = x^2 / (|x| + roundness), the shape is
//   height * exp(-d / rise)                       before the centre,
//   height * (1 + tail * d / fall)^(-1 / tail)    from it on.
// A small tail falls exponentially, and a large one as a power law. All but the centre are
// positive.
struct PeakShape {
  double height, centre, rise, fall, tail, roundness;
};

// One tick of a peak's fit: the derivatives of its effect, then the effect.
enum PeakLane : unsigned char {
  kLogHeight,
  kCentre,
  kLogRise,
  kLogFall,
  kTail,
  kLogRoundness,
  kJump,
  kEffect,
  kPeakLanes
};

// The lanes of some ticks, multiplied through the noise's inverse covariance.
struct PeakProducts {
  double whitened[kPeakLanes][kPeakLanes];
  double scores[kPeakLanes];
  double level[kPeakLanes], transient[kPeakLanes];  // the filter's state after the last tick
};

constexpr int kBankScales = 5;

// Shapes that rise and fall exponentially, with every pair of scales.
struct Bank {
  double keeps[kBankScales];               // the share that one tick keeps; the first is 0
  double norms[kBankScales][kBankScales];  // by rise and fall: 1 / sqrt(e'Q e)
};

struct ExplainLoops {
  void (*peak)(const PeakShape& shape, int first, int count, double* out);
  // The effect is ln(1 + scale * shape). Leaves 0 in the lane of the jump.
  void (*peak_lanes)(const PeakShape& shape, int first, int count, const double* scale,
                     double* lanes);
  // `gains` has a level's gain, a transient's gain and a precision for each tick.
  void (*products)(const double* lanes, int count, const double* gains, double memory,
                   const double* scores, PeakProducts& out);
  // out = ln(1 + in), for in >= 0.
  void (*log_one_plus)(const double* in, int count, double* out);
  // The highest and lowest normed product of `scores` with a shape of the bank at each tick.
  // `sums` gets 2 * kBankScales rows of count + kExplainPadding: the products with each rise,
  // and with each fall and the tick itself.
  void (*scan)(const Bank& bank, const double* scores, int count, double* sums, double* highest,
               double* lowest);
};

BURSTKIT_DECLARE_LOOPS(ExplainLoops, kExplainLoops)

}  // namespace burstkit::simd
