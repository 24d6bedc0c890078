// The two-state recursion of bursts/runs.hpp in vectors: for several candidates at once, keeping
// totals and no paths, or for several stretches of time at once.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kBurstLanes = 8;

constexpr int kMostBurstStretches = 12;
constexpr int kStepsPerMark = 32;

// A bit for each of kStepsPerMark steps, the first being the highest.
struct BurstMarks {
  unsigned inside, under;  // D < 0, and D < climb
};

struct BurstLanes {
  double slope[kBurstLanes], intercept[kBurstLanes];  // a delay x costs slope * x + intercept
  double saving[kBurstLanes];                         // grows by what the best runs save
  double covered[kBurstLanes];                        // grows by the sum of the delays in them
};

struct BurstLoops {
  double (*sum)(const double* x, long long n);
  // Sets extra[t] = slope * x[t] + intercept for t < n.
  void (*line)(const double* x, long long n, double slope, double intercept, double* extra);
  // The same for x[t] = times[t + 1] - times[t].
  void (*gap_line)(const double* times, long long n, double slope, double intercept, double* extra);
  // Solves delays[0 .. n) from the lower state, in at least the first `used` lanes.
  void (*scan)(const double* delays, long long n, double climb, int used, BurstLanes& lanes);
  // Solves `stretches` stretches of words * kStepsPerMark extra costs, each from the lower state.
  // Writes marks[stretches][words], and each stretch's last clamped D to `leads`.
  void (*mark)(const double* extra, long long words, double climb, BurstMarks* marks,
               double* leads);
  int stretches;
};

BURSTKIT_DECLARE_LOOPS(BurstLoops, kBurstLoops)

}  // namespace burstkit::simd
