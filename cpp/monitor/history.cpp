// What the counts before a tick say, with no model.
#include "monitor/evidence.hpp"
#include "monitor/watch.hpp"

namespace burstkit::monitor {
namespace {

constexpr double kDecline = 1.3;  // from each third of the history to the next, as in no cycle
constexpr Tick kSample = 251;     // ticks, for a quantile

// A count towers if it is so many storeys above the higher of two quantiles, where a storey is
// their difference, and a multiple of the usual top of a part of the history. Both rise by
// 1 + youth over the ticks seen.
constexpr double kTowerShares[] = {0.75, 0.95};
constexpr double kTowerStoreys = 7;
constexpr double kTowerRatio = 2;
constexpr std::size_t kTowerParts = 5;
constexpr double kTowerYouth = 48;

Values sample_of(const double* values, Tick n) {
  const Tick size = std::min(n, kSample);
  Values sample(size);
  for (Tick i = 0; i < size; ++i) sample[i] = values[i * n / size];
  return sample;
}

}  // namespace

// A height that is common in every third of the history is a cycle's, not a spike's.
double Watch::ordinary_top(Tick before) const {
  const Tick from = std::max(kept_.first, before - memory_);
  const Tick third = (before - from) / 3;
  const auto top = [&](Tick back) {
    const double* first = kept_.counts.data() + (before - back * third - kept_.first);
    return quantile(sample_of(first, third), kOrdinaryShare);
  };
  const double early = top(3);
  const double middle = top(2);
  const double late = top(1);
  const bool is_declining = early > kDecline * middle && middle > kDecline * late;
  return is_declining ? 0 : std::min({early, middle, late});
}

// A count that the quiet ticks give no reason to expect, were their tail exponential.
double Watch::tower(Tick before) const {
  const Tick from = std::min(std::max({kept_.first, kept_.fresh, before - memory_}), before);
  const Values counts = present_of(quiet(from, before));
  if (static_cast<Tick>(counts.size()) < kFewestUnderTower) return background::kMissing;
  const Values sample = sample_of(counts.data(), static_cast<Tick>(counts.size()));
  const double high = quantile(sample, kTowerShares[1]);
  const double storey = high - quantile(sample, kTowerShares[0]);
  const double youth = 1 + kTowerYouth / static_cast<double>(counts.size());
  Values tops(kTowerParts);
  for (std::size_t i = 0; i < kTowerParts; ++i) {
    tops[i] = *std::max_element(counts.data() + i * counts.size() / kTowerParts,
                                counts.data() + (i + 1) * counts.size() / kTowerParts);
  }
  return youth * std::max(high + kTowerStoreys * storey, kTowerRatio * quantile(tops, 0.5));
}

// The counts, with spikes missing.
Values Watch::quiet(Tick from, Tick to) const {
  Values counts = slice(from, to);
  for (const auto& [start, end] : kept_.spans) {
    for (Tick t = std::max(start, from); t < std::min(end, to); ++t)
      counts[t - from] = background::kMissing;
  }
  return counts;
}

// After nothing but zeros, it is one count.
double Watch::largest_before(Tick t) const {
  double largest = 0;
  for (Tick past = std::max(kept_.first, t - kSeverityTicks); past < t; ++past) {
    largest = std::max(largest, count(past));
  }
  const auto& [offset, quantum] = habits_.scale;
  return largest > 0 ? largest : offset * (quantum > 0 ? quantum : 1);
}

Values Watch::slice(Tick from, Tick to) const {
  return {kept_.counts.begin() + (from - kept_.first), kept_.counts.begin() + (to - kept_.first)};
}

}  // namespace burstkit::monitor
