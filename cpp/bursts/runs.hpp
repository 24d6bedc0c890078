// Viterbi's recursion for Kleinberg's levels, one level at a time.
//
// Let V_j(t) be the least cost of a path that is at level j at step t, where moving down is free
// and moving up costs `climb` per level. If each step's cost is convex in j, as it is in all our
// models, the differences D = V_j - V_(j-1) of different levels never interact:
//
//   D(t) = clamp(D(t - 1), 0, climb) + cost_j(t) - cost_(j-1)(t),    D(-1) = climb.
//
// The best path is at level j or above wherever D < 0, below it wherever D >= climb, and elsewhere
// on the side that it takes next. So the back-pointers shrink to the two ends of each run, and
// since runs nest, level j + 1 is solved only inside the runs of level j. Ties go to the lower
// level.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace burstkit::bursts {

using Index = std::int64_t;

struct Span {
  Index begin, end;
};

// Appends the runs inside `within` to `runs`. extra(t) is cost_j(t) - cost_(j-1)(t).
template <class Extra>
void find_runs(Extra extra, Span within, double climb, std::vector<Span>& runs) {
  // As written, with a 0 unknown at compile time, each clamp is one instruction and no branch.
  const double zero = std::min(climb, 0.0);
  Index t = within.begin;
  while (t < within.end) {
    // Outside a run only the upper clamp can act, and inside one only the lower.
    Index begin = t;
    double lead = climb;
    for (; t < within.end && lead >= 0; ++t) {
      const double clamped = lead < climb ? lead : climb;
      begin = clamped >= climb ? t : begin;
      lead = clamped + extra(t);
    }
    if (!(lead < 0)) return;
    Index end = t;
    for (; t < within.end && lead < climb; ++t) {
      lead = (lead > zero ? lead : zero) + extra(t);
      end = lead < 0 ? t + 1 : end;
    }
    runs.push_back({begin, end});
  }
}

template <class Extra>
std::vector<Span> find_runs(Extra extra, const std::vector<Span>& within, double climb) {
  std::vector<Span> runs;
  for (const Span& span : within) find_runs(extra, span, climb, runs);
  return runs;
}

// Four running sums, so that the additions need not wait for one another.
inline double sum_over(const double* values, Span span) {
  double sums[4] = {};
  Index t = span.begin;
  for (; t + 4 <= span.end; t += 4) {
    for (int i = 0; i < 4; ++i) sums[i] += values[t + i];
  }
  for (; t < span.end; ++t) sums[0] += values[t];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace burstkit::bursts
