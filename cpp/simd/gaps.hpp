// Single passes over the gaps between events.
#pragma once

#include <cstdint>

#include "simd/table.hpp"

namespace burstkit::simd {

// Without gaps, these are infinity, 0 and 0. Only the total notices a NaN.
struct GapRange {
  double shortest, longest, total;
};

struct GapLoops {
  // Sets gaps[i] = times[i + 1] - times[i] for i < n.
  GapRange (*fill)(const double* times, long long n, double* gaps);
  // The same, times `factor` and over `divisor`, for whole ticks. Each difference is exact until it
  // is rounded to a double, and is taken as -1 if the ticks fall.
  GapRange (*fill_from_ticks)(const std::int64_t* ticks, long long n, double factor, double divisor,
                              double* gaps);
  // Sets rounded[i] = gaps[i] * factor and line[i] = slope * gaps[i] + intercept instead.
  GapRange (*round_with_line)(const double* times, long long n, double factor, float* rounded,
                              double slope, double intercept, double* line);
  // Of the same gaps, without keeping them.
  GapRange (*between)(const double* times, long long n);
  GapRange (*range)(const double* gaps, long long n);
};

BURSTKIT_DECLARE_LOOPS(GapLoops, kGapLoops)

}  // namespace burstkit::simd
