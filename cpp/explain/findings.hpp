// Turns a scene into what a reader is told: counts by tick, and a row for each thing that happened.
// One finding may join several fitted events, since a real spike need not have one of our shapes.
// Counts are in units of the offset.
#pragma once

#include "explain/scene.hpp"

namespace burstkit::explain {

enum class Kind : std::uint8_t { kSpike, kDip, kStep };

struct Finding {
  Kind kind = Kind::kSpike;
  int start = 0, peak = 0, end = 0;  // `end` is inclusive
  double height = kMissing, ratio = kMissing;
  double excess = kMissing, lower = kMissing, upper = kMissing;
  double half_life = kMissing;
  bool is_gradual = false;
  double gain = 0;
  int known = -1;        // a position among the known ticks
  bool is_found = true;  // false for a known tick at which nothing stood out
  int chain = -1;
  std::vector<PeakShape> shapes;  // with heights in counts
  Profile extra;                  // fitted counts above the background
};

struct Account {
  Values background, level, fitted;  // the level has no cycles
  std::vector<Finding> findings;
};

// A 90% interval reaches this many deviations to each side.
constexpr double kIntervalDeviations = 1.645;

// If `is_from_nothing`, the counts were 0 before the first tick.
Account account_for(const Scene& scene, const Values& counts, bool is_from_nothing, double sensitivity);

}  // namespace burstkit::explain
