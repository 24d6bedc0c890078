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
  double mean;   // s / m of that segment
  int index;
};

constexpr int kCorners = 4;
struct Corners {
  double count[kCorners], sum[kCorners];
};

constexpr int kLeafSize = 32;

// One pass of best[t] = min over starts i of prior[i] + penalty + cost(i, t). `prior` may be `best`
// itself. `prior`, `best` and `previous` reach kLeafSize past the last point.
struct Recursion {
  const double* count;
  const double* sum;
  const double* prior;
  double* best;
  int* previous;  // the start that gives best[t]
  double unit, penalty, min_size;
  int shift;  // `prior` and `best` begin at this point
};

// The kLeafSize points from `first` on. Past the end of the stream, the last one repeats.
struct Leaf {
  int first;
  const double* count;
  const double* sum;
};

// The starts that may join each stack of changepoints/pruned_pass.hpp. Bit k is the leaf's point k.
struct Sides {
  unsigned rising, falling;
};

struct CostLoops {
  // out[i][k] is starts[i].prior plus the cost from there to corner k, or -inf if that is no
  // segment.
  void (*reach_corners)(const Start* starts, int n, const Corners& corners, double unit,
                        double* out);
  // out[i] is the same for one point. Writes up to kLeafSize past n.
  void (*reach_point)(const Start* starts, int n, Totals point, double unit, double* out);
  // Solves the leaf's points, from `starts` and then from the points
  // fresh_begin .. fresh_end - 1, which are checked against min_size.
  void (*solve_leaf)(const Recursion& recursion, const Leaf& leaf, const Start* starts, int n,
                     int fresh_begin, int fresh_end);
  // Solves a full leaf from `starts` alone, where `prior` is `best` and min_size rules nothing out.
  // `others` is a floor under all other starts' values at the point before the leaf. Returns such a
  // floor at its last point, or -inf if one of them may win, and the leaf must be solved again.
  double (*solve_quiet_leaf)(const Recursion& recursion, const Leaf& leaf, const Start* starts,
                             int n, double others);
};

struct ChangeLoops {
  CostLoops by_family[kFamilies];
  // Screens the leaf's first n points against each other, and against one point for each side that
  // is no earlier than they. Point k ends a segment that began at previous[k].
  Sides (*screen)(const Recursion& recursion, const Leaf& leaf, const int* previous, int n,
                  Totals high_later, Totals low_later);
  // A parallelogram around n >= 1 points, whose counts never fall.
  Corners (*enclose)(const double* count, const double* sum, int n);
  // out[i] is the cost from `from` to point i plus that from there to `to`, or -inf if either is no
  // segment, for delays. Writes up to kLeafSize past n.
  using SplitCosts = void (*)(Totals from, Totals to, const double* count, const double* sum, int n,
                              double unit, double* out);
  SplitCosts split_costs;
  SplitCosts split_floors;  // quicker lower bounds, for points strictly between the two
};

BURSTKIT_DECLARE_LOOPS(ChangeLoops, kChangeLoops)

}  // namespace burstkit::simd
