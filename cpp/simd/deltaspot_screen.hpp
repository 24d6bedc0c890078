// The vector loops that score every possible new shock on a Delta-SPOT path, to first order.
#pragma once

#include "simd/deltaspot.hpp"

namespace burstkit::simd {

// What a change (dI, dV) at tick t does to all later residuals: its product with them is
// on_i dI + on_v dV, and its squared length is the quadratic form (ii, iv, vv). Padded with zeros.
struct Future {
  const double *on_i, *on_v, *ii, *iv, *vv;
};

// One width of shock laid over one period. Occurrence k of phase p begins at firsts[k] + p.
struct Folding {
  int n, phases, turns;
  const int* firsts;
  const double* last_phases;          // [turns]: the latest phase at which a cycle may start
  const double *slope, *size, *gain;  // by first tick, and zeros from n - 1 on
  double price;                       // of each gain
};
struct BestPhase {
  double saving;
  int phase;
};

struct ScreenLoops {
  // For a unit shock at ticks t .. t + widths[k] - 1, slope[k][t] is minus the product of its
  // effect with the residuals and size[k][t] the effect's squared length. Widths rise, and rows are
  // `stride` >= n + kTickPadding long and start as zeros.
  void (*score_pulses)(const Ticks& ticks, const Future& future, const int* widths, int n_widths,
                       int stride, double* slope, double* size);
  // Over the cycles that run from some turn to the end with a positive summed slope, finds the
  // greatest slope^2 / size, and the greatest sum of gain - price.
  void (*fold)(const Folding& folding, BestPhase& shared, BestPhase& free);
};

BURSTKIT_DECLARE_LOOPS(ScreenLoops, kScreenLoops)

}  // namespace burstkit::simd
