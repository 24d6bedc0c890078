// The vector loop of burst searches: the two-state recursion of bursts/runs.hpp for several
// candidates at once, keeping totals and no paths.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kBurstLanes = 8;

struct BurstLanes {
  double slope[kBurstLanes], intercept[kBurstLanes];  // a delay x costs slope * x + intercept
  double saving[kBurstLanes];                         // grows by what the best runs save
  double covered[kBurstLanes];                        // grows by the sum of the delays in them
};

struct BurstLoops {
  // Solves delays[0 .. n) from the lower state, in at least the first `used` lanes.
  void (*scan)(const double* delays, long long n, double climb, int used, BurstLanes& lanes);
};

BURSTKIT_DECLARE_LOOPS(BurstLoops, kBurstLoops)

}  // namespace burstkit::simd
