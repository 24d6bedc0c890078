// The best level sequence for given parameters, as nested bursts.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "bursts/model.hpp"
#include "bursts/runs.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::bursts {

constexpr double kLeastDelay = 1e-150;
constexpr double kMostDelay = 1e150;

// One entry per burst in each column, ordered by series, then start, then level.
struct BurstTable {
  std::vector<Index> series, level, begin, end;  // steps begin .. end - 1
  std::vector<double> weight;                    // log-likelihood gained over the level below
  std::vector<double> sum_x, sum_w;
  std::vector<double> starts, ends;  // the times at begin and end, from decode_times
};

struct Steps {
  const double* x;  // [n], finite and not negative
  const double* w;  // [n], or null for ones
  Index n;
  // Adds up a piece of x, and may refuse it. Each is passed once, as it first enters the cache.
  std::function<double(Span)> admit;
};

struct Rules {
  double climb;  // nats per level
  int max_level;
  Index min_length = 1;  // shorter bursts are dropped after the search
};

// Appends to `table`, and returns the score of the levels that those bursts make.
double decode(const Steps& steps, const Ladder& ladder, const Rules& rules, Index series,
              BurstTable& table, Cancel& cancel);

// The same for the exponential delays between times[n + 1], where n >= 1. Stops, and returns NaN,
// unless each is above `least_gap` and at most kMostDelay. On the way it copies them to rounded[n],
// scaled by a power of two to a mean near 1.
double decode_times(const double* times, Index n, double least_gap, const Ladder& ladder,
                    const Rules& rules, float* rounded, BurstTable& table, Cancel& cancel);

// Writes levels[n] from `count` bursts of one series, in a table's order. Throws InputError unless
// they nest within the n steps.
void fill_levels(const Index* begin, const Index* end, Index count, Index n, std::int32_t* levels);

struct CountFits {
  std::vector<std::int32_t> levels;  // [terms][n]
  std::vector<double> base, score;   // [terms]
  BurstTable table;
};

// counts is [terms][n], NaN where missing. totals is [n], or null for Poisson counts.
// If `are_exposures`, counts are Poisson with a mean in proportion to `totals`. Each term's
// base is its overall rate or share, and a climb costs gamma * ln(its known periods).
CountFits decode_counts(const double* counts, const double* totals, bool are_exposures, Index terms,
                        Index n, double scale, double gamma, int max_level, Index min_length,
                        Cancel& cancel);

// Spreads each group of m equal times evenly over `resolution`, or over the gap after the group if
// that is shorter. gaps is [n], not negative.
void spread_ties(double* gaps, Index n, double resolution);

}  // namespace burstkit::bursts
