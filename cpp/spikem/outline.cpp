#include "spikem/outline.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "background/robust.hpp"
#include "numeric/errors.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {
namespace {

// A longer lead before the peak shows more of the background, and lets in older spikes.
constexpr int kLead = 100;             // the fewest ticks
constexpr long long kLeadRises = 10;   // in rise times
constexpr int kLeadSlack = 10;         // ticks by which the birth may come earlier still
constexpr double kLowQuantile = 0.25;  // from which heights are measured
// A dip below this share of the height separates two spikes. More splits ragged ones.
constexpr double kLull = 0.1;
// Spikes are not over if the lull since is under this many times so many of the gaps between them.
constexpr double kUsualGaps = 3;
constexpr int kFewestGaps = 3;
constexpr double kClipQuantile = 0.9;  // lower resists spikes, and understates the mean

int highest_from(const Values& values, int first) {
  return static_cast<int>(std::max_element(values.begin() + first, values.end()) - values.begin());
}

// A mean suits sparse counts, and the clipping keeps spikes out of it.
double clipped_mean(Values values) {
  const double most = quantile(values, kClipQuantile);
  for (double& value : values) value = std::min(value, most);
  return mean_of(values);
}

int top_of_last_spike(const Values& values, double low) {
  const int top = highest_from(values, 0);
  const double height = values[top] - low;
  int at = static_cast<int>(values.size()) - 1;
  while (at > top && values[at] - low < height / 2) --at;
  while (at > top && values[at] - low >= kLull * height) --at;
  return highest_from(values, at);
}

}  // namespace

KnownCounts::KnownCounts(const Values& counts) {
  require(counts.size() <= kMaxTicks, "there are too many ticks");
  ticks.reserve(counts.size());
  values.reserve(counts.size());
  for (int tick = 0; tick < static_cast<int>(counts.size()); ++tick) {
    if (std::isnan(counts[tick])) continue;
    require(counts[tick] >= 0 && std::isfinite(counts[tick]), "counts must be finite, from 0 up");
    ticks.push_back(tick);
    values.push_back(counts[tick]);
  }
  require(ticks.size() >= kFewestKnown, "too few counts are known");
}

Values KnownCounts::between(long long first, long long last) const {
  const auto from = std::lower_bound(ticks.begin(), ticks.end(), first);
  const auto to = std::upper_bound(from, ticks.end(), last);
  return {values.begin() + (from - ticks.begin()), values.begin() + (to - ticks.begin())};
}

Outline outline_of(const KnownCounts& known) {
  const auto& [ticks, values] = known;
  const double low = quantile(values, kLowQuantile);
  const int top = top_of_last_spike(values, low);
  int foot = std::max(top - 1, 0);
  while (foot > 0 && values[foot] - low >= (values[top] - low) / 2) --foot;

  Outline outline{};
  outline.peak = ticks[top];
  outline.rise = std::max(ticks[top] - ticks[foot], 1);
  const long long lead = kLeadRises * outline.rise;
  const auto before_peak = [&](long long by) {
    return static_cast<int>(std::max(outline.peak - by, 0LL));
  };
  outline.start =
      std::min(before_peak(std::max<long long>(kLead, lead)), ticks[ticks.size() - kFewestKnown]);
  outline.first_birth = before_peak(lead + kLeadSlack);
  const Values before = known.between(outline.start, outline.last_quiet());
  if (before.size() >= kFewestQuietTicks) {
    outline.background = clipped_mean(before);
    return outline;
  }
  // The further the counts have fallen, the more of what is left may be background.
  const auto [lowest, highest] = std::minmax_element(values.begin(), values.end());
  outline.background = *highest > 0 ? *lowest * (1 - *lowest / *highest) / 2 : 0;
  return outline;
}

int since_old_spikes(const KnownCounts& known, int fewest, Cancel& cancel) {
  const Values& values = known.values;
  const int n = static_cast<int>(values.size());
  fewest = std::max(fewest, kLead);
  int first = 0;
  while (n - first > fewest) {
    cancel.poll(n - first);
    const double low = quantile({values.begin() + first, values.end()}, kLowQuantile);
    const double height = values[highest_from(values, first)] - low;
    std::vector<int> active;
    for (int i = first; i < n; ++i) {
      if (values[i] - low > kLull * height) active.push_back(i);
    }
    const int quiet = active.empty() ? 0 : n - 1 - active.back();
    if (quiet < std::max(fewest, static_cast<int>(active.size()))) break;
    // Sparse events leave long gaps too, and the next may come at any time.
    int gaps = 0;
    for (std::size_t i = 1; i < active.size(); ++i) {
      gaps += static_cast<int>(active[i] - active[i - 1] > quiet / kUsualGaps);
    }
    if (gaps >= kFewestGaps) break;
    first = n - std::max(quiet / 2, fewest);
  }
  return first > 0 ? known.ticks[first] : 0;
}

double scatter(const Values& values) {
  if (values.size() < 3) return 0;
  Values bends(values.size());
  std::transform(values.begin(), values.end(), bends.begin(),
                 [](double x) { return std::sqrt(x); });
  for (std::size_t i = 0; i + 2 < bends.size(); ++i) {
    bends[i] = std::abs((bends[i + 2] - bends[i + 1]) - (bends[i + 1] - bends[i]));
  }
  bends.resize(bends.size() - 2);
  // The sharpest bends are the spike itself. A Gaussian's mean bend is sqrt(12 / pi) deviations.
  return clipped_mean(std::move(bends)) * std::sqrt(kTwoPi / 24);
}

double quantile(Values values, double share) {
  return background::quantile(values.data(), values.data() + values.size(), share);
}

double mean_of(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

}  // namespace burstkit::spikem
