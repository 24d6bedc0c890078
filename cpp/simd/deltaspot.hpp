// The vector loops of Delta-SPOT, whose equations are in deltaspot/model.hpp and path.hpp. Small
// changes (dI, dV) to a path obey
//
//   dI[t] = keep[t] dI[t-1] + crowd[t] dV[t-1] + (forcing at t)
//   dV[t] = delta dI[t-1] + stay dV[t-1]        + (forcing at t)
//
// and change the residual of tick t by now[t] dI[t] - before[t] dI[t-1]. A unit of shock at tick
// t - 1 forces dI[t] by push[t].
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

// Each array has n entries and then this many more, at which `weight` is 0 and all else is finite.
constexpr int kTickPadding = 16;

struct Ticks {
  int n, onset;
  bool logarithmic;
  double offset, memory;
  double crowding, delta, stay;
  const double* target;  // value + offset, or its square root if not logarithmic
  const double* weight;  // of the misfit, and 0 where the value is missing
  const double* contact;
  const double* shock;
  double *infective, *vigilant, *misfit, *residual;
  double *keep, *crowd, *push, *now, *before;
  double* squeeze;  // the forcing by a unit of crowding
};

// A row of the Jacobian has the base's seven coordinates and the residual, and then the probes: a
// unit of dI and of dV on entering the present stretch, and a unit of shock throughout it.
constexpr int kBaseLanes = 8;
constexpr int kResidualLane = 7;
constexpr int kProbeLanes = 4;
enum Probe : unsigned char { kEntryI, kEntryV, kShock, kProbes };
struct JacobianRow {
  double base[kBaseLanes], probe[kProbeLanes];
};

// Ticks begin .. end - 1, whose steps share one shock and one growth.
struct Stretch {
  int begin, end;
  double per_contact, per_growth;  // the forcing by a unit of each, over `push`
  // What `differentiate` finds: each probe's last state, and its products with the lanes.
  double exit_i[kProbeLanes], exit_v[kProbeLanes];
  JacobianRow products[kProbes];
};

// Extra shocks at ticks begin .. end - 1, each tried alone.
constexpr int kTrialLanes = 8;
struct TrialPulses {
  double begin[kTrialLanes], end[kTrialLanes], strength[kTrialLanes];
  // What `try_pulses` finds: the change in the squared residuals, e.r and e.e.
  double change[kTrialLanes], gradient[kTrialLanes], curvature[kTrialLanes];
};

struct DeltaspotLoops {
  // Fills `infective` and `vigilant` after the onset.
  void (*recur)(const Ticks& ticks);
  // Fills the other arrays from those two, at ticks begin .. end - 1 and perhaps a few more.
  // Returns the sum of the squared residuals there.
  double (*linearise)(const Ticks& ticks, int begin, int end);
  // Fills rows from the onset on, where the base lanes of dI and dV are the seeds, and the
  // stretches, which must tile the ticks after it. gram[i][j], for i <= j, gets the product of base
  // lanes i and j.
  void (*differentiate)(const Ticks& ticks, const double* seed_i, const double* seed_v,
                        Stretch* stretches, int n_stretches, JacobianRow* rows,
                        double (*gram)[kBaseLanes]);
  // Follows each pulse from tick `first` until all have died away after tick `last`, or to `stop`.
  // Returns the tick reached.
  int (*try_pulses)(const Ticks& ticks, int first, int last, int stop, TrialPulses& pulses);
};

BURSTKIT_DECLARE_LOOPS(DeltaspotLoops, kDeltaspotLoops)

}  // namespace burstkit::simd
