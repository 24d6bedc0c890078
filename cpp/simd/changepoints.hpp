// The vector loops of change point searches. A segment is m trials whose outcomes sum to s. Its
// cost is minus its log-likelihood at the best parameter, up to terms linear in m and s.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

enum class Family : unsigned char {
  kDelays,    // m events, s their delays:  m ln(unit s / m)
  kPoisson,   // m exposure, s events:      s ln(unit m / s)
  kBinomial,  // m trials, s successes:     that, plus the same for the failures and 1 - unit
  kMean,      // m values, s their sum:     -s^2 / m, on the scale of squared errors
};
constexpr int kFamilies = 4;
constexpr double kNothing = 1e-100;  // fewer events than this count as none

// Running totals of m and s. A segment is the difference of two.
struct Totals {
  double count, sum;
};

// A place where the last segment may start.
struct Start {
  Totals at;
  double prior;  // the best cost up to here, with any penalty for the change
  double slope;  // in s, of the cost of the segment that ends here
  int index;
};

constexpr int kCorners = 4;
struct Corners {
  double count[kCorners], sum[kCorners];
};

constexpr int kLeafSize = 16;

// One pass of best[t] = min over starts i of prior[i] + penalty + cost(i, t). `prior` may be `best`
// itself. Every array reaches kLeafSize past the last point.
struct Recursion {
  const double* count;
  const double* sum;
  const double* prior;
  double* best;
  int* previous;  // the start that gives best[t]
  double unit, penalty, min_size;
};

// How far back `screen` looks.
constexpr int kScreenReach = 6;

// Consecutive starts, before they join the stacks of changepoints/pruned_pass.hpp.
struct Screen {
  double slope[kLeafSize];                       // given: of the segment that ends there
  double rising[kLeafSize], falling[kLeafSize];  // 0 if near neighbours take that whole side
};

struct CostLoops {
  // out[i][k] is starts[i].prior plus the cost from there to corner k, or -inf if that is no
  // segment.
  void (*reach_corners)(const Start* starts, int n, const Corners& corners, double unit,
                        double* out);
  // Solves points first .. first + kLeafSize - 1, from `starts` and then from the points
  // fresh_begin .. fresh_end - 1, which are checked against min_size.
  void (*solve_leaf)(const Recursion& recursion, int first, const Start* starts, int n,
                     int fresh_begin, int fresh_end);
};

struct ChangeLoops {
  CostLoops by_family[kFamilies];
  // Screens the n <= kLeafSize starts from `first` >= kScreenReach on. No later one is consulted.
  void (*screen)(const Recursion& recursion, int first, int n, double tolerance, Screen& starts);
  // A parallelogram around n >= 1 points.
  Corners (*enclose)(const double* count, const double* sum, int n);
  // out[i] is the cost from `from` to point i plus that from there to `to`, or -inf if either is no
  // segment, for delays. Reads and writes up to kLeafSize past n.
  void (*split_costs)(Totals from, Totals to, const double* count, const double* sum, int n,
                      double unit, double* out);
};

BURSTKIT_DECLARE_LOOPS(ChangeLoops, kChangeLoops)

}  // namespace burstkit::simd
