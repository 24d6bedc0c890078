#include "background/scale.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

namespace burstkit::background {
namespace {

// With two counts, the noise in z of a Poisson count is about the same from 0.5 to 10 a tick.
constexpr double kOffsetInCounts = 2;
// Among large counts, this sets how deep a day of 0 is: ln(100) below the usual low level.
constexpr double kOffsetInLowLevels = 0.01;
// Sources such as Google Trends give 0 for anything below a threshold. If the series often falls to
// 0, the offset approaches that threshold, which this quantile of the other values stands for.
constexpr double kThresholdShare = 0.02;
constexpr double kFallsToZero[] = {7, 16};  // between which it does
constexpr double kWidestRange = 1e12;
constexpr double kLargestWhole = 9e15;
// Counts that were scaled or slightly blurred are still counts. Blur hides the units of large ones.
constexpr double kMostUnits = 20;
constexpr double kUnitTolerance = 0.006;  // relative
constexpr double kShareInUnits = 0.9;
constexpr double kLargestBlurred = 150;
constexpr double kWholeDeviations = 4;
constexpr int kFewestTested = 12;
constexpr int kMostUnitsInSmallest = 4;

bool is_unit(const Values& positive, double unit, int in_smallest) {
  int tested = 0;
  int matched = 0;
  for (const double value : positive) {
    const double units = value / unit;
    if (units < in_smallest + 0.5 || units > kMostUnits) continue;
    matched += std::abs(units - std::round(units)) < kUnitTolerance * units;
    ++tested;
  }
  return tested >= kFewestTested && matched >= kShareInUnits * tested;
}

bool is_nearly_whole(const Values& positive) {
  double agreement = 0;
  int tested = 0;
  for (const double value : positive) {
    if (value > kLargestBlurred) continue;
    agreement += value < 0.5 ? -1 : std::cos(kTurn * value);
    ++tested;
  }
  return agreement > std::max(kWholeDeviations * std::sqrt(tested / 2.0), tested / 2.0);
}

// The size of one count, or 0.
double unit_of(const Values& positive, double smallest, double typical) {
  std::int64_t divisor = 0;
  const bool is_whole = std::all_of(positive.begin(), positive.end(), [&](double value) {
    if (value > kLargestWhole || value != static_cast<double>(static_cast<std::int64_t>(value))) {
      return false;
    }
    if (divisor != 1) divisor = std::gcd(divisor, static_cast<std::int64_t>(value));
    return true;
  });
  // A few round numbers share a divisor by chance, and a flat series is its own divisor.
  const bool is_varied = std::count_if(positive.begin(), positive.end(), [&](double value) {
                           return std::abs(value - typical) > 0.1 * typical;
                         }) >= kFewestTested;
  if (is_whole) return is_varied ? static_cast<double>(divisor) : 1;
  for (int units = 1; is_varied && units <= kMostUnitsInSmallest; ++units) {
    if (is_unit(positive, smallest / units, units)) return smallest / units;
  }
  return is_nearly_whole(positive) ? 1 : 0;
}

}  // namespace

Scale choose_scale(const Values& counts) {
  Values positive;
  double falls_to_zero = 0;
  for (std::size_t t = 0; t < counts.size(); ++t) {
    if (counts[t] > 0) positive.push_back(counts[t]);
    falls_to_zero += t > 0 && counts[t] == 0 && counts[t - 1] > 0;
  }
  if (positive.empty()) return {kOffsetInCounts, 1 / kOffsetInCounts};
  const auto [smallest, largest] = std::minmax_element(positive.begin(), positive.end());
  const double low = quantile(positive, 0.1);
  const double unit = unit_of(positive, *smallest, quantile(positive, 0.5));
  const double censoring =
      std::clamp((falls_to_zero - kFallsToZero[0]) / (kFallsToZero[1] - kFallsToZero[0]), 0.0, 1.0);
  const double offset = std::max({kOffsetInCounts * unit, kOffsetInLowLevels * low,
                                  censoring * quantile(positive, kThresholdShare),
                                  *largest / kWidestRange, std::numeric_limits<double>::min()});
  return {offset, unit / offset};
}

}  // namespace burstkit::background
