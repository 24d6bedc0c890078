// The vector loops of change point searches. A segment with m events whose delays sum to s costs
// m ln(unit * s / m): minus its log-likelihood at the best rate, up to a term linear in m.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

// Running totals of events and of delays. A segment is the difference of two.
struct Totals {
  double count, sum;
};

// A place where the last segment may start.
struct Start {
  Totals at;
  double prior;  // the best cost up to here, with any penalty for the change
  double rate;   // of the segment that ends here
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
  double rate[kLeafSize];                        // given: of the segment that ends there
  double rising[kLeafSize], falling[kLeafSize];  // 0 if near neighbours take that whole side
};

struct ChangeLoops {
  // out[i][k] is starts[i].prior plus the cost from there to corner k, or -inf if that is no
  // segment.
  void (*reach_corners)(const Start* starts, int n, const Corners& corners, double unit,
                        double* out);
  // Solves points first .. first + kLeafSize - 1, from `starts` and then from the points
  // fresh_begin .. fresh_end - 1, which are checked against min_size.
  void (*solve_leaf)(const Recursion& recursion, int first, const Start* starts, int n,
                     int fresh_begin, int fresh_end);
  // Screens the n <= kLeafSize starts from `first` >= kScreenReach on. No later one is consulted.
  void (*screen)(const Recursion& recursion, int first, int n, double tolerance, Screen& starts);
  // A parallelogram around n >= 1 points.
  Corners (*enclose)(const double* count, const double* sum, int n);
  // out[i] is the cost from `from` to point i plus that from there to `to`, or -inf if either is no
  // segment. Reads and writes up to kLeafSize past n.
  void (*split_costs)(Totals from, Totals to, const double* count, const double* sum, int n,
                      double unit, double* out);
};

BURSTKIT_DECLARE_LOOPS(ChangeLoops, kChangeLoops)

}  // namespace burstkit::simd
