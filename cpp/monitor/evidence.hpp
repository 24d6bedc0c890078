// What the files of `Watch` share: the prices that scores must pay, and small helpers.
#pragma once

#include "background/online.hpp"

namespace burstkit::monitor {

using background::quantile;
using background::square;
using background::Tick;
using background::Values;

// In nats: a spike, and each tick while it opens and as it fades. A gap costs a quarter of that.
constexpr double kSpikePrice = 14;
constexpr double kTickPrice = 1;
constexpr double kTailPrice = 1.5;
constexpr double kGapShare = 0.25;
constexpr double kLeastScore = 2;  // of the effect that a tick is tested for

constexpr Tick kFewestTicks = 8;        // to learn from, or to call flat
constexpr Tick kMemoriesPerLesson = 4;  // learning costs more than reading
constexpr Tick kSeverityTicks = 1000;
constexpr Tick kFewestUnderTower = 16;
constexpr double kOrdinaryShare = 0.9;  // of the ticks are below the ordinary top
constexpr double kGreatChange = 1;      // of z. The noise at such a level is learnt afresh

inline double evidence_of(double score) {
  if (std::isnan(score)) return -kGapShare * kTickPrice;
  const double effect = std::max(score, kLeastScore);
  return effect * (score - effect / 2) - kTickPrice;
}

inline double saving_of(double score) {
  return std::isnan(score) ? -kGapShare * kTailPrice
                           : square(std::max(score, 0.0)) / 2 - kTailPrice;
}

inline double severity_of(double count, double record) {
  return std::min(count / record, std::numeric_limits<double>::max());
}

inline Values present_of(Values values) {
  values.erase(std::remove_if(values.begin(), values.end(), [](double x) { return std::isnan(x); }),
               values.end());
  return values;
}

}  // namespace burstkit::monitor
