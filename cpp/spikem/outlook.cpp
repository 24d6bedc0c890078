#include "spikem/outlook.hpp"

#include <algorithm>
#include <cmath>

#include "background/robust.hpp"
#include "numeric/errors.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::spikem {
namespace {

// In deviations of a square root's noise. Lower values see a spike, or its turn, sooner and more
// often by mistake.
constexpr double kSpikeDeviations = 6;
constexpr double kFallDeviations = 3;
constexpr double kLeastFall = 0.02;     // of the peak's root, for data without noise
constexpr double kUsualQuantile = 0.1;  // as the least background; higher hides a long spike

// Chosen on the even rows of the MemeTracker phrases; bench/forecasts.py checks the odd rows.
constexpr double kModelShare = 0.6;  // of SpikeM in the average with the power law
constexpr double kTailExponent = 1.5;
constexpr double kHeadStart = 0.5;  // the power law's age at the peak, in rise times
// How far the square root of the spike's remainder strays, as a share of itself, and how far it
// strays whatever remains, as a share of the height's root.
constexpr double kDrift = 0.45;
constexpr double kRevival = 0.09;
// Until the counts turn, this share of the height adds to the variance of a root.
constexpr double kTurnDoubt = 0.5;
constexpr double kJumpDoubt = 0.16;  // the same after a jump
constexpr double kHighest = 3;       // times the peak so far
// The latest counts are averaged over this many ticks per unit of relative variance. More is
// steadier, and lags behind a fall.
constexpr double kMemoryPerVariance = 100;
constexpr std::size_t kLatestTicks = 5;  // that give the level for that variance
constexpr double kShortestMemory = 0.3;
constexpr double kLongestMemory = 0.25;    // as a share of the fall
constexpr std::size_t kSettledTicks = 50;  // the fewest that show how far a level wanders
constexpr double kLeastActivity = 0.1;     // less lets the division by the cycle blow up the noise
constexpr double kAnchorSlack = 0.01;      // added to data and model; more trusts the model's level
// The tail ends at most this many noise deviations above a low quantile of the lead. Lower values
// take more of a slow build-up to be part of the spike.
constexpr double kFloorQuantile = 0.1;
constexpr double kFloorDeviations = 1.5;

using background::square;

// What the counts show, without the model.
struct Seen {
  KnownCounts known;
  Outline outline;
  Values since_start;
  Values fall;  // from the peak on
  double noise;
  bool has_spike;
  bool peak_seen;

  Seen(const Values& counts, bool fit_has_spike)
      : known(counts),
        outline(outline_of(known)),
        since_start(known.between(outline.start, kMaxTicks)),
        fall(known.between(outline.peak, kMaxTicks)),
        noise(scatter(since_start)),
        has_spike(fit_has_spike || stands_high()),
        peak_seen(!has_spike || has_turned()) {}

  // A spike that the model fits badly, such as one at the first tick, is a spike all the same.
  [[nodiscard]] bool stands_high() const {
    const double usual = std::max(outline.background, quantile(since_start, kUsualQuantile));
    return std::sqrt(fall[0]) - std::sqrt(usual) > kSpikeDeviations * noise;
  }

  // Whether the counts have fallen from their top by more than noise would take them.
  [[nodiscard]] bool has_turned() const {
    const int n = static_cast<int>(fall.size());
    if (n < 2) return false;
    const int last_third = std::max(n / 3, 1);
    double latest = 0;
    for (int i = n - last_third; i < n; ++i) latest += std::sqrt(fall[i]);
    return n > 2 * outline.rise + 2 ||
           std::sqrt(fall[0]) - latest / last_third > kFallDeviations * noise + kLeastFall;
  }

  // Where the tail ends up. A slow build-up before the rise belongs to the spike, and fades.
  [[nodiscard]] double floor() const {
    if (!has_spike) return mean_of(since_start);
    const Values before = known.between(outline.start, outline.last_quiet());
    if (before.size() < kFewestQuietTicks) return outline.background;
    const double lowest = std::sqrt(quantile(before, kFloorQuantile)) + kFloorDeviations * noise;
    return std::min(outline.background, square(lowest));
  }

  // Noisy counts need more ticks to tell where the series stands now.
  [[nodiscard]] double memory() const {
    const auto latest = static_cast<std::ptrdiff_t>(std::min(kLatestTicks, fall.size()));
    const double level = std::max(mean_of({fall.end() - latest, fall.end()}), 1e-9);
    return std::max(std::min(kMemoryPerVariance * square(noise) / level,
                             kLongestMemory * static_cast<double>(fall.size())),
                    kShortestMemory);
  }

  // The variance of the square roots outside the spike, with the cycle divided out.
  [[nodiscard]] double swings(const Values& cycle) const {
    const long long last = has_spike ? outline.last_quiet() : kMaxTicks;
    Values roots = known.between(outline.start, last);
    if (roots.size() < kFewestQuietTicks) return 0;
    auto tick = known.ticks.end() - static_cast<std::ptrdiff_t>(since_start.size());
    for (double& root : roots) root = std::sqrt(root / cycle[*tick++]);
    const double centre = mean_of(roots);
    for (double& root : roots) root = square(root - centre);
    return mean_of(roots);
  }
};

// Over the past and the future.
struct Curves {
  Values model;  // with a background that goes on after the audience is used up
  Values cycle;  // with a mean of 1
};

Curves curves_of(const Params& params, int n, Cancel& cancel) {
  Curves curves{simulate(params, n, Method::kAuto, cancel), Values(n, 1.0)};
  auto& [model, cycle] = curves;
  for (int t = 0; t < n; ++t) {
    if (params.period > 0) {
      cycle[t] -=
          params.amplitude / 2 * (std::sin(kTwoPi * (t + params.phase) / params.period) + 1);
    }
    model[t] = std::max(model[t], params.noise * cycle[t]);
    cycle[t] = std::max(cycle[t], kLeastActivity);
    cancel.poll(10);
  }
  const double mean = mean_of(cycle);
  for (double& factor : cycle) factor /= mean;
  return curves;
}

// Sums over the fall, in which the latest ticks weigh most.
struct Recent {
  double weight = 0, counts = 0, model = 0, cycle = 0, tail = 0;
};

template <class Fading>
Recent recent_of(const Seen& seen, const Curves& curves, const Fading& fading, Cancel& cancel) {
  const auto& [ticks, values] = seen.known;
  const double memory = seen.memory();
  Recent sums;
  for (std::size_t i = ticks.size() - seen.fall.size(); i < ticks.size(); ++i) {
    const int t = ticks[i];
    const double weight = std::exp((t - ticks.back()) / memory);
    sums.weight += weight;
    sums.counts += weight * values[i];
    sums.model += weight * curves.model[t];
    sums.cycle += weight * curves.cycle[t];
    sums.tail += weight * curves.cycle[t] * fading(t);
    cancel.poll(20);
  }
  return sums;
}

// Adds the total. Its root is as noisy as that of one tick, and an error that ticks share adds up.
void add_total(Outlook& outlook, const Values& fresh, const Values& lasting) {
  double total = 0;
  double shared = 0;
  for (std::size_t i = 0; i < fresh.size(); ++i) {
    total += outlook.mean[i];
    shared += std::sqrt(outlook.mean[i]) * std::sqrt(lasting[i]);
  }
  outlook.mean.push_back(total);
  outlook.spread.push_back(std::sqrt(mean_of(fresh) + (total > 0 ? square(shared) / total : 0)));
}

}  // namespace

Outlook look_ahead(const Values& counts, const Params& params, bool fit_has_spike, int horizon,
                   Cancel& cancel) {
  const Seen seen(counts, fit_has_spike);
  const int n = static_cast<int>(counts.size());
  require(horizon > 0 && horizon <= kMaxTicks - n, "the horizon is out of range");
  const Curves curves = curves_of(params, n + horizon, cancel);
  const int last = seen.known.ticks.back();
  const int rise = seen.outline.rise;

  // A peak still to come is taken to be one more rise away, but a jump is usually the peak.
  const bool is_jump = !seen.peak_seen && rise == 1;
  const int peak = seen.peak_seen || is_jump ? seen.outline.peak : last + rise;
  const auto age = [&](int t) { return std::max(t - peak, 0) + kHeadStart * rise + 1; };
  const auto fading = [&](int t) { return std::pow(age(t) / age(last), -kTailExponent); };

  const Recent recent = recent_of(seen, curves, fading, cancel);
  const double background = seen.floor();
  const double swings = seen.swings(curves.cycle);
  const double wander = std::max(swings - square(seen.noise), 0.0);
  // Without a spike, the latest counts matter only as far as the level wanders.
  const bool is_level = !seen.has_spike && swings > 0 && seen.since_start.size() >= kSettledTicks;
  const double carried = is_level ? wander / swings : 1;
  const double excess = carried * (recent.counts - background * recent.cycle) / recent.tail;
  const double slack = kAnchorSlack * recent.weight;
  const double ratio = (recent.counts + slack) / (recent.model + slack);
  const double share = seen.has_spike && !is_jump ? kModelShare : 0;

  const double height = seen.has_spike ? std::max(seen.fall[0] - background, 0.0) : 0;
  const double turn_doubt = is_jump ? kJumpDoubt : kTurnDoubt;
  // The errors in the latest level and in the mean level.
  const double anchor = square(carried * seen.noise) / recent.weight;
  const double steady = seen.has_spike ? 0 : swings / static_cast<double>(seen.since_start.size());

  Outlook outlook{Values(horizon), Values(horizon), seen.has_spike, seen.peak_seen,
                  rise == 1 && seen.fall.size() == 1};
  Values fresh(horizon);  // the variance of a root that is new at its tick, and that ticks share
  Values lasting(horizon);
  for (int i = 0; i < horizon; ++i) {
    const int t = n + i;
    const double faded = fading(t);
    const double floor = background * curves.cycle[t];
    const double power_law = std::max(floor + excess * faded * curves.cycle[t], 0.0);
    const double anchored = std::min(curves.model[t] * std::pow(ratio, std::sqrt(faded)), kHighest);
    outlook.mean[i] = share * anchored + (1 - share) * power_law;

    // The spread grows with the lead time, up to a size set by the spike and the background.
    double strays = square(kDrift) * std::max(outlook.mean[i] - floor, 0.0) +
                    square(kRevival) * height + wander;
    if (!seen.peak_seen) strays += turn_doubt * height * std::sqrt(std::sqrt(faded));
    const double steps = t - last;
    const double shared = anchor * std::min(faded, 1.0);
    fresh[i] = square(seen.noise) + anchor - shared;
    lasting[i] = shared + steady + steps / (steps + rise) * strays;
    outlook.spread[i] = std::sqrt(fresh[i] + lasting[i]);
    cancel.poll(40);
  }
  add_total(outlook, fresh, lasting);
  return outlook;
}

}  // namespace burstkit::spikem
