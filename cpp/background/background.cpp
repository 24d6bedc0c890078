#include "background/background.hpp"

#include <algorithm>

namespace burstkit::background {
namespace {

// The variogram reaches this many ticks, or three of the shortest cycle.
constexpr int kLongestLag = 64;
constexpr int kLongestLagOfCycles = 512;
// The level's steps have at least this share of a tick's variance. Slow wander is hard to measure,
// and too little of it turns into false steps and tails.
constexpr double kLeastWander = 0.003;
// The drift is the median change over this many ticks. Over many more, a step would pass for drift.
constexpr int kDriftLag = 28;
constexpr double kDriftSlack = 2;
constexpr double kDriftInGap = 2;  // the most by which drift may carry z across missing ticks
// A change of this many counts is never an outlier.
constexpr double kOrdinaryCounts = 2.5;
constexpr double kFewestCounts = 0.02;  // a tick, for the noise of counting
// Trimming leaves sparse Poisson counts about this share of their variance.
constexpr double kTrimmedShare = 0.7;
// Noise beyond this multiple of a Poisson count's is that of clumps, up to the given variance.
constexpr double kPoissonSlack = 1.1;
constexpr double kLargestClumps = 0.5;
constexpr double kFirstLevelSpan = 20;  // in ticks
constexpr int kMostUnnamedPeriods = 2;
// An unnamed period near one of these is a year of days or weeks, and is kept smooth.
constexpr double kYears[] = {365.25, 365.25 / 7};
constexpr double kYearTolerance = 0.01;
constexpr int kSeasonHarmonics = 4;  // as in burstkit._background

// In ticks, and in turns of the shortest cycle. Over less, a long event would pass for noise.
constexpr double kVolatilitySpan = 30;
constexpr double kVolatilityTurns = 4;
constexpr int kVolatilityRounds = 3;
constexpr double kVolatilityClip = 2.5;  // in deviations
constexpr double kClippedVariance = 0.9776;
// A local variance must be this many of its standard errors from the usual before it is believed.
// Believing a low one costs false alarms, and a high one only a little power.
constexpr double kErrorsBelow = 2.5;
constexpr double kErrorsAbove = 1;
constexpr double kLeastVolatility = 0.1;
constexpr int kVolatilityPhases = 24;

constexpr int kClumpingRounds = 3;
constexpr double kClumpingClip = 5;      // in deviations
constexpr double kSkewnessClip = 4;      // in deviations
constexpr double kSkewnessErrors = 1.5;  // of a skewness, that are put down to chance

int longest_gap(const Values& z) {
  int longest = 0;
  int gap = 0;
  for (const double value : z) {
    gap = std::isnan(value) ? gap + 1 : 0;
    longest = std::max(longest, gap);
  }
  return longest;
}

// What is believed of a ratio of variances that was measured on `count` ticks.
double believed(double ratio, double count) {
  const double error = std::sqrt(2 / count);
  const double high = ratio / (1 + kErrorsAbove * error);
  return high > 1 ? high : std::clamp(ratio * (1 + kErrorsBelow * error), kLeastVolatility, 1.0);
}

}  // namespace

Background::Background(const Calendar& calendar, double quantum, int n, Cancel& cancel)
    : quantum(quantum),
      seasonal(n),
      counting(n),
      volatility(n, 1),
      cancel_(cancel),
      calendar_(calendar),
      share_(n) {
  for (const Period& period : calendar.periods) {
    if (Cycle::can_fit(period, n)) cycles.emplace_back(period, calendar.clock, n);
    poll();
  }
}

void Background::fit(const Values& z, const Values& steps) {
  for (std::size_t t = 0; is_fitted_ && t < z.size(); ++t) expected[t] += steps[t] - steps_[t];
  steps_ = steps;
  if (!is_fitted_) {
    // Cycles are judged against the noise, and the noise is measured without them.
    expected = running_mean(z, kFirstLevelSpan, rough_median(z), 1e-9);
    for (std::size_t t = 0; t < z.size(); ++t) expected[t] += steps[t];
    least_cut_ = std::log1p(kOrdinaryCounts * quantum / std::exp(rough_median(expected)));
    fit_drift(z);
    fit_cycles(z);
    fit_wander(z);
    is_fitted_ = true;
  }
  if (calendar_.find_periods) find_periods(z);
  fit_drift(z);
  fit_cycles(z);
  fit_wander(z);
  fit_volatility();
  fit_clumping(z);
  fit_power();
}

double Background::white(int t, double multiple) const {
  if (multiple == 1) return white(t);
  const double plain = volatility[t] * (noise.white + counting[t] / multiple);
  const double clumps = scatter(t) - kPoissonSlack * quantum * share_[t] * (1 - share_[t]);
  if (clumps <= 0) return plain;
  const double growth = (1 - (1 - share_[t]) / multiple) / share_[t];
  return plain + std::clamp(clumps * (square(growth) - 1), 0.0, kLargestClumps);
}

Noise Background::typical_noise() const {
  Noise typical = noise;
  typical.white += typical_counting_;
  return typical;
}

int Background::shortest_period() const {
  double shortest = 0;
  for (const Cycle& cycle : cycles) {
    if (cycle.is_found() && (shortest == 0 || cycle.period() < shortest)) shortest = cycle.period();
  }
  return static_cast<int>(shortest);
}

Values Background::rest_of(const Values& z) const {
  poll();
  Values rest(z.size());
  for (std::size_t t = 0; t < z.size(); ++t) {
    rest[t] = z[t] - seasonal[t] - drift * static_cast<double>(t);
  }
  return rest;
}

void Background::fit_drift(const Values& z) {
  poll();
  const std::size_t lag = std::min<std::size_t>(z.size() / 3, kDriftLag);
  if (lag == 0) return;
  Values changes(z.size() - lag);
  for (std::size_t t = 0; t < changes.size(); ++t) {
    changes[t] = (z[t + lag] - seasonal[t + lag]) - (z[t] - seasonal[t]);
  }
  drift = quantile(changes, 0.5) / static_cast<double>(lag);
  // A long tail and a rising drift can cancel, so no drift counts that the raw series lacks.
  if (!is_fitted_) {
    const double most = kDriftInGap / std::max(longest_gap(z), 1);
    steepest_drift_ = std::clamp(kDriftSlack * drift, -most, most);
  }
  drift = std::clamp(drift, std::min(steepest_drift_, 0.0), std::max(steepest_drift_, 0.0));
}

void Background::fit_cycles(const Values& z) {
  Values rest = rest_of(z);
  const auto refit = [&](Cycle& cycle, auto&& how) {
    for (std::size_t t = 0; t < z.size(); ++t) rest[t] += cycle.values()[t];
    poll();
    how();
    poll();
    for (std::size_t t = 0; t < z.size(); ++t) rest[t] -= cycle.values()[t];
  };
  for (Cycle& cycle : cycles) refit(cycle, [&] { cycle.fit(rest, typical_noise(), least_cut_); });
  // A week's slots hold the day's too, so only the longest needs to change.
  const auto longest = std::find_if(cycles.rbegin(), cycles.rend(),
                                    [](const Cycle& cycle) { return cycle.can_follow(); });
  if (longest != cycles.rend()) refit(*longest, [&] { longest->follow(rest, least_cut_); });
  std::fill(seasonal.begin(), seasonal.end(), 0);
  for (const Cycle& cycle : cycles) {
    for (std::size_t t = 0; t < z.size(); ++t) seasonal[t] += cycle.values()[t];
  }
}

void Background::fit_wander(const Values& z) {
  const int n = static_cast<int>(z.size());
  for (int t = 0; t < n; ++t) {
    const double shrink = std::exp(-std::max(expected[t], 0.0));  // offset / (count + offset)
    share_[t] = std::max(1 - shrink, kFewestCounts * std::max(quantum, kFewestCounts) * shrink);
    counting[t] = quantum * shrink * share_[t];
  }
  const double poisson = rough_median(counting);
  const Values rest = rest_of(z);
  const int present = std::count_if(z.begin(), z.end(), [](double x) { return !std::isnan(x); });
  const int lag = std::clamp(3 * shortest_period(), kLongestLag, kLongestLagOfCycles);
  noise = fit_noise(rest, std::max(std::min(lag, present / 4), 1), poisson, least_cut_);
  noise.wander = std::max(noise.wander, kLeastWander * noise.scatter());

  typical_counting_ = std::min(poisson, noise.white);
  const double share = poisson > 0 ? typical_counting_ / poisson : 0;
  dispersion = std::min(share / kTrimmedShare, 1.0);
  for (double& variance : counting) variance *= share;
  // Rounding to whole counts is noise too, and no tick may be taken as exact.
  const double rounding = square(quantum * std::exp(-rough_median(expected))) / 12;
  const double least = std::max(rounding - typical_counting_, 0.05 * noise.white);
  noise.white = std::max(noise.white - typical_counting_, least);
  std::fill(volatility.begin(), volatility.end(), 1);
  filter(rest);
}

void Background::filter(const Values& rest) {
  const int n = static_cast<int>(rest.size());
  poll();
  errors.resize(n);
  for (int t = 0; t < n; ++t) errors[t] = white(t);
  smoother_.run(noise, rest.data(), errors.data(), volatility.data(), n);
  poll();
  expected = smoother_.level();
  for (int t = 0; t < n; ++t) {
    expected[t] += drift * t + steps_[t] + seasonal[t];
    const double precision = smoother_.gains[t].precision;
    errors[t] = precision > 0 ? smoother_.errors[t] * std::sqrt(precision) : kMissing;
  }
}

void Background::fit_volatility() {
  const int n = static_cast<int>(errors.size());
  const double least_clip = square(least_cut_) / typical_noise().variogram(1);
  Values clipped(n);
  const auto clip = [&](const Values& variance) {
    poll();
    for (int t = 0; t < n; ++t) {
      const double most = std::max(square(kVolatilityClip) * variance[t], least_clip);
      clipped[t] = std::min(square(errors[t]), most) / kClippedVariance;
    }
  };
  const auto divide = [&](int t, double ratio) {
    volatility[t] *= ratio;
    errors[t] /= std::sqrt(ratio);
  };

  const double span = std::max(kVolatilitySpan, kVolatilityTurns * shortest_period());
  Values local(n, 1);
  for (int round = 0; round < kVolatilityRounds; ++round) {
    clip(local);
    local = running_mean(clipped, span, 1, 1);
  }
  for (int t = 0; t < n; ++t) divide(t, believed(local[t], std::min<double>(4 * span, n)));

  // Nights and weekends may be noisier than the rest.
  for (const Cycle& cycle : cycles) {
    if (!cycle.can_follow()) continue;
    const int phases = std::min(cycle.slots(), kVolatilityPhases);
    const auto phase = [&](int t) { return cycle.slot(t) * phases / cycle.slots(); };
    Values sums(phases, 1);
    Values counts(phases, 1);
    std::fill(local.begin(), local.end(), 1);
    for (int round = 0; round < kVolatilityRounds; ++round) {
      clip(local);
      sums = counts = Values(phases, 1);
      for (int t = 0; t < n; ++t) {
        if (std::isnan(clipped[t])) continue;
        sums[phase(t)] += clipped[t];
        ++counts[phase(t)];
      }
      for (int t = 0; t < n; ++t) local[t] = sums[phase(t)] / counts[phase(t)];
    }
    for (int j = 0; j < phases; ++j) sums[j] = believed(sums[j] / counts[j], counts[j]);
    for (int t = 0; t < n; ++t) divide(t, sums[phase(t)]);
    break;
  }
}

void Background::fit_clumping(const Values& z) {
  if (!(std::expm1(rough_median(expected)) < kManyCounts * quantum)) return;
  poll();
  Values counts(z.size());
  Values means(z.size());
  double total_mean = 0;
  for (std::size_t t = 0; t < z.size(); ++t) {
    if (std::isnan(z[t])) continue;
    counts[t] = std::max(std::expm1(z[t] + steps_[t]), 0.0) / quantum;
    total_mean += means[t] = std::max(std::expm1(expected[t]) / quantum, kFewestCounts);
  }
  double scale = 1;  // of the means, which lie above the exponential of the mean of z
  clumping = 0;
  for (int round = 0; round < kClumpingRounds; ++round) {
    double total = 0;
    double beyond = 0;
    double squares = 1e-9;
    for (std::size_t t = 0; t < z.size(); ++t) {
      const double mean = scale * means[t];
      const double most = mean + kClumpingClip * std::sqrt(mean + clumping * square(mean));
      // A count beyond that is left out, as an event that is yet to be found.
      const double count = counts[t] <= most + kOrdinaryCounts ? counts[t] : mean;
      total += count;
      beyond += square(count - mean) - count;
      squares += square(mean);
    }
    scale = total / total_mean;
    clumping = std::max(beyond / squares, 0.0);
  }
}

// Noise that is symmetric in the counts to the power p has a skewness of -3 p deviations in z.
void Background::fit_power() {
  double count = 0;
  double sums[3] = {};
  for (const double error : errors) {
    if (std::isnan(error)) continue;
    const double clipped = std::clamp(error, -kSkewnessClip, kSkewnessClip);
    ++count;
    sums[0] += clipped;
    sums[1] += square(clipped);
    sums[2] += square(clipped) * clipped;
  }
  const double mean = sums[0] / count;
  const double variance = sums[1] / count - square(mean);
  if (!(variance > 0)) return;
  const double third = sums[2] / count - mean * (3 * variance + square(mean));
  const double skewness = third / std::pow(variance, 1.5) + kSkewnessErrors * std::sqrt(6 / count);
  power = std::clamp(-skewness / (3 * std::sqrt(typical_noise().variogram(1))), 0.0, 1.0);
}

void Background::find_periods(const Values& z) {
  const int n = static_cast<int>(z.size());
  while (cycles.size() < calendar_.periods.size() + kMostUnnamedPeriods) {
    Period period{static_cast<double>(likely_period(errors)), n};
    for (const double year : kYears) {
      if (std::abs(period.ticks - year) < kYearTolerance * year) period = {year, kSeasonHarmonics};
    }
    const auto is_same = [&](const Cycle& cycle) { return cycle.period() == period.ticks; };
    if (period.ticks == 0 || std::any_of(cycles.begin(), cycles.end(), is_same)) return;
    cycles.emplace_back(period, calendar_.clock, n);
    std::sort(cycles.begin(), cycles.end(),
              [](const Cycle& a, const Cycle& b) { return a.period() < b.period(); });
    fit_cycles(z);
    fit_wander(z);
  }
}

}  // namespace burstkit::background
