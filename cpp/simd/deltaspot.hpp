// The vector loops of Delta-SPOT. Small changes (dI, dV) to a path obey
//
//   dI[t] = keep[t] dI[t-1] + crowd[t] dV[t-1] + (forcing at t)
//   dV[t] = fade dI[t-1] + stay dV[t-1]        + (forcing at t)
//
// and change the residual of tick t by now[t] dI[t] - before[t] dI[t-1]. A unit of shock at tick
// t - 1 forces dI[t] by push[t].
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kColumns = 8;  // of the Jacobian, per group
struct ColumnRow {
  double lane[kColumns];
};

// Each array has n entries, and then kTangentPadding zeros.
constexpr int kTangentPadding = 16;
struct Tangent {
  int n;
  double fade, stay;
  const double *keep, *crowd, *push, *now, *before;
  const double* infective;
  const double* residual;
};

// What a change (dI, dV) at tick t does to all later residuals: its product with them is
// on_i dI + on_v dV, and its squared length is the quadratic form (ii, iv, vv). Padded like
// Tangent.
struct Future {
  const double *on_i, *on_v, *ii, *iv, *vv;
};

struct DeltaspotLoops {
  // rows[first .. forced) hold the forcing of dI, and `vigilant`, if given, that of dV. Turns rows
  // into Jacobian rows from `first` on, and returns the tick at which they have died away.
  int (*columns)(const Tangent& tangent, int first, int forced, const ColumnRow* vigilant,
                 ColumnRow* rows);
  // out[i].lane[j] is the sum over t < n of a[t].lane[i] * b[t].lane[j].
  void (*products)(const ColumnRow* a, const ColumnRow* b, int n, ColumnRow* out);
  // The sum over t < n of values[t] * rows[t].
  ColumnRow (*project)(const ColumnRow* rows, const double* values, int n);
  // For a unit shock at ticks t .. t + widths[k] - 1, slope[k][t] is minus the product of its
  // effect with the residuals and size[k][t] the effect's squared length. Widths rise, and rows are
  // `stride` >= n + kTangentPadding long and start as zeros.
  void (*score_pulses)(const Tangent& tangent, const Future& future, const int* widths,
                       int n_widths, int stride, double* slope, double* size);
};

BURSTKIT_DECLARE_LOOPS(DeltaspotLoops, kDeltaspotLoops)

}  // namespace burstkit::simd
