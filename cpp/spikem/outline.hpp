// A spike as the data show it, before any model. Counts are [n], not negative, with NaN where
// missing, and at least kFewestKnown are known.
#pragma once

#include <vector>

#include "numeric/cancel.hpp"

namespace burstkit::spikem {

using Values = std::vector<double>;

constexpr int kFewestKnown = 8;
// The background ends this many rise times before the peak. Fewer lets the rise into it.
constexpr int kBuildUpRises = 3;
constexpr int kFewestQuietTicks = 3;  // to measure a background; fewer trusts noise

// The counts that are not missing, and their ticks.
struct KnownCounts {
  std::vector<int> ticks;
  Values values;

  explicit KnownCounts(const Values& counts);
  // The values at ticks from `first` to `last`, both included.
  [[nodiscard]] Values between(long long first, long long last) const;
};

struct Outline {
  int peak;
  int rise;           // ticks from the last one under half height to the peak
  double background;  // the usual level before the rise
  int start;          // the first tick that bears on this spike
  int first_birth;    // the earliest that would suit this rise

  [[nodiscard]] long long last_quiet() const { return peak - 1LL * kBuildUpRises * rise; }
};

// The highest spike, or a later and separate one of at least half its height.
Outline outline_of(const KnownCounts& known);

// The first tick that bears on a forecast: 0, or one well after spikes that are long over. At least
// `fewest` known ticks are kept.
int since_old_spikes(const KnownCounts& known, int fewest, Cancel& cancel);

// The noise of one value's square root, from second differences, which ignore the trend.
double scatter(const Values& values);

// Interpolated between ranks, as in numpy. There must be a value.
double quantile(Values values, double share);

double mean_of(const Values& values);

}  // namespace burstkit::spikem
