// The background of a stream: tick t expects level * exposure[t] events, with `dispersion` times
// the variance of a Poisson count. A tick with no exposure is a gap.
//
// Unlike `Cycle`, this works on sums of counts, since most ticks of a stream may be empty.
#pragma once

#include "background/robust.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::background {

struct Tally {
  Values counts, exposures;  // of one length, finite and not negative; a gap counts 0
};

struct Turning {
  double period;     // in ticks, at least 2
  int slots;         // the parts of a turn that each get a factor, at least 2
  bool is_stepwise;  // whether a factor holds all through its slot, as on the days of a week
};

// By tick, the factor of a cycle whose mean over a turn is 1. Empty if the turns do not agree on
// one. turns[t] is the middle of tick t, in turns from the start of the first.
Values cycle_factors(const Tally& tally, const Values& turns, const Turning& turning,
                     Cancel& cancel);

// The largest dispersion between adjacent blocks of 1, 2, 4 ... `longest` ticks, and at least 1.
// A step moves few pairs of blocks, and their say is limited. If `binomial`, exposures are totals.
double dispersion(const Tally& tally, bool binomial, int longest, Cancel& cancel);

// The counts, with those far above the median of their neighbours cut down. Steps are left whole.
Values without_clumps(const Tally& tally, double dispersion, Cancel& cancel);

}  // namespace burstkit::background
