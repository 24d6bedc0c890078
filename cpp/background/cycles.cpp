#include "background/cycles.hpp"

#include <algorithm>
#include <complex>
#include <numeric>

namespace burstkit::background {
namespace {

using Complex = std::complex<double>;

// A profile costs slots times harmonics. These resolve a day to 3 minutes and a week to 20.
constexpr int kMostHarmonics = 256;
constexpr int kMostSlots = 2048;
constexpr int kSlotsPerHarmonic = 16;
// A median needs three turns to outvote an event. A smooth profile cannot take an event's shape.
constexpr double kFewestTurns = 3;
constexpr double kFewestSmoothTurns = 2;
// With fewer, the noise model says too little about so slow a change, so turns must also agree.
constexpr double kManyTurns = 12;
constexpr double kClip = 2.5;  // in deviations
// A harmonic whose power is this multiple of the noise's is dropped, and a stronger one shrunk.
constexpr double kHarmonicPrice = 2;
constexpr double kCyclePrice = 4;  // in nats, beyond what its harmonics pay
// What a change in the profile keeps of each turn: first slow changes, then quicker ones.
constexpr double kTurnMemories[] = {0.95, 0.8};
constexpr double kFewestFollowedTurns = 8;
// The prediction is believed more and more as it beats chance by these many deviations.
constexpr double kFollowDeviations[] = {2.5, 4.5};

constexpr int kLongestUnnamedPeriod = 400;
constexpr int kTicksSearched = 8192;
constexpr double kPeriodPrice = 9;  // in nats

double clip_for(const Values& residuals, double least_cut) {
  return std::max(kClip * std::sqrt(trimmed_variance(residuals, least_cut)), least_cut);
}

}  // namespace

Cycle::Cycle(const Period& period, const Values& clock, int n)
    : period_(period.ticks), slot_(n), values_(n) {
  const int most = std::min(period.harmonics, kMostHarmonics);
  const int slots = static_cast<int>(
      std::min<double>(std::floor(period_), std::min(kMostSlots, kSlotsPerHarmonic * most)));
  harmonics_ = std::min(most, slots / 2);
  profile_.resize(slots);
  if (slots != period_ || !clock.empty()) past_slot_.resize(n);
  for (int t = 0; t < n; ++t) {
    if (past_slot_.empty()) {
      slot_[t] = t % slots;
      continue;
    }
    const double turns = (t + (clock.empty() ? 0 : clock[t])) / period_;
    const double place = (turns - std::floor(turns)) * slots;
    const int nearest = static_cast<int>(std::floor(place + 0.5));
    slot_[t] = nearest % slots;
    past_slot_[t] = static_cast<float>(place - nearest);
  }
}

bool Cycle::can_fit(const Period& period, int n) {
  const bool is_smooth = 2.0 * period.harmonics * kFewestTurns < period.ticks;
  return n >= (is_smooth ? kFewestSmoothTurns : kFewestTurns) * period.ticks - 1;
}

bool Cycle::can_follow() const {
  return is_found_ && slots() == period_ &&
         static_cast<double>(values_.size()) >= kFewestFollowedTurns * period_;
}

// z less the mean of one turn around each tick.
Values Cycle::without_level(const Values& z) const {
  const int n = static_cast<int>(z.size());
  const int width = std::min(static_cast<int>(std::lround(period_)), n);
  Values swings(n);
  double sum = 0;
  int count = 0;
  const auto take = [&](int t, int sign) {
    if (std::isnan(z[t])) return;
    sum += sign * (z[t] - values_[t]);
    count += sign;
  };
  for (int t = 0; t < width; ++t) take(t, 1);
  for (int t = 0; t < n; ++t) {
    if (const int first = t - width / 2; first > 0 && first + width <= n) {
      take(first - 1, -1);
      take(first + width - 1, 1);
    }
    swings[t] = count > 1 ? z[t] - sum / count : kMissing;
  }
  return swings;
}

// By slot. One with no data keeps its value.
Values Cycle::medians(const Values& swings) const {
  const int n = static_cast<int>(swings.size());
  std::vector<int> ends(slots() + 1);
  for (int t = 0; t < n; ++t) ends[slot_[t] + 1] += !std::isnan(swings[t]);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Values grouped(ends.back());
  for (int t = 0; t < n; ++t) {
    if (!std::isnan(swings[t])) grouped[ends[slot_[t]]++] = swings[t];
  }
  Values middles = profile_;
  for (int j = 0, first = 0; j < slots(); first = ends[j++]) {
    if (ends[j] > first) middles[j] = quantile(&grouped[first], grouped.data() + ends[j], 0.5);
  }
  return middles;
}

void Cycle::fit(const Values& z, const Noise& noise, double least_cut) {
  const int n = static_cast<int>(z.size());
  Values residuals = without_level(z);
  Values means = medians(residuals);
  for (int t = 0; t < n; ++t) residuals[t] -= means[slot_[t]];
  const double clip = clip_for(residuals, least_cut);

  // Sums over the even turns and over the odd ones. Their difference is all noise.
  Values sums[2] = {Values(slots()), Values(slots())};
  Values counts[2] = {Values(slots()), Values(slots())};
  double present = 0;
  for (int t = 0; t < n; ++t) {
    if (std::isnan(residuals[t])) continue;
    const int half = static_cast<int>(t / period_) % 2;
    sums[half][slot_[t]] += std::clamp(residuals[t], -clip, clip);
    ++counts[half][slot_[t]];
    ++present;
  }
  Values gaps(slots());
  std::vector<Complex> circle(slots());
  for (int j = 0; j < slots(); ++j) {
    means[j] += (sums[0][j] + sums[1][j]) / std::max(counts[0][j] + counts[1][j], 1.0);
    if (n < kManyTurns * period_ && counts[0][j] > 0 && counts[1][j] > 0) {
      gaps[j] = (sums[0][j] / counts[0][j] - sums[1][j] / counts[1][j]) / 2;
    }
    circle[j] = std::polar(1.0, kTurn * j / slots());
  }

  std::fill(profile_.begin(), profile_.end(), 0);
  double evidence = 0;
  for (int k = 1; k <= harmonics_ && present > 0; ++k) {
    const auto next = [&](int angle) { return angle + k - (angle + k < slots() ? 0 : slots()); };
    Complex wave;
    Complex gap;
    for (int j = 0, angle = 0; j < slots(); ++j, angle = next(angle)) {
      wave += means[j] * circle[angle];
      gap += gaps[j] * circle[angle];
    }
    const double expected = noise.spectrum(kTurn * k / period_) * square(slots()) / present;
    const double power = std::norm(wave) / std::max({expected, std::norm(gap), 1e-20});
    if (power <= kHarmonicPrice) continue;
    evidence += std::max(power - kHarmonicPrice - 2 * std::log(k), 0.0);
    wave *= (1 - kHarmonicPrice / power) * (2 * k == slots() ? 1 : 2) / slots();
    for (int j = 0, angle = 0; j < slots(); ++j, angle = next(angle)) {
      profile_[j] += wave.real() * circle[angle].real() + wave.imag() * circle[angle].imag();
    }
  }
  is_found_ = evidence > kCyclePrice;
  if (!is_found_) std::fill(profile_.begin(), profile_.end(), 0);
  lay_out();
}

void Cycle::lay_out() {
  for (std::size_t t = 0; t < values_.size(); ++t) {
    values_[t] = profile_[slot_[t]];
    if (past_slot_.empty()) continue;
    const int other = (slot_[t] + (past_slot_[t] < 0 ? slots() - 1 : 1)) % slots();
    values_[t] += std::abs(past_slot_[t]) * (profile_[other] - values_[t]);
  }
}

void Cycle::follow(const Values& z, double least_cut) {
  const int n = static_cast<int>(z.size());
  for (const double keep : kTurnMemories) {
    Values residuals = without_level(z);
    for (int t = 0; t < n; ++t) residuals[t] -= values_[t];
    const double clip = clip_for(residuals, least_cut);
    for (double& residual : residuals) residual = std::clamp(residual, -clip, clip);

    // Each tick is predicted from the same slot of the other turns, so an event cannot hide itself.
    Values predicted(n);
    Values weights(n, 1);
    Values latest(slots());
    for (const bool is_forward : {true, false}) {
      Values sum(slots());
      Values weight(slots());
      for (int i = 0; i < n; ++i) {
        const int t = is_forward ? i : n - 1 - i;
        const int j = slot_[t];
        const bool is_present = !std::isnan(residuals[t]);
        predicted[t] += sum[j];
        weights[t] += weight[j];
        sum[j] = keep * (sum[j] + (is_present ? residuals[t] : 0));
        weight[j] = keep * (weight[j] + is_present);
      }
      for (int j = 0; is_forward && j < slots(); ++j) latest[j] = sum[j] / (weight[j] + 1);
    }
    double product = 0;
    double size = 0;
    double chance = 0;
    for (int t = 0; t < n; ++t) {
      predicted[t] /= weights[t];
      if (std::isnan(residuals[t])) continue;
      product += predicted[t] * residuals[t];
      size += square(predicted[t]);
      chance += 2 * square(predicted[t] * residuals[t]);  // each pair of turns counts twice
    }
    if (product <= kFollowDeviations[0] * std::sqrt(chance)) continue;
    const double belief = (product / std::sqrt(chance) - kFollowDeviations[0]) /
                          (kFollowDeviations[1] - kFollowDeviations[0]);
    const double share = std::min(belief, 1.0) * std::min(product / size, 1.0);
    for (int t = 0; t < n; ++t) values_[t] += share * predicted[t];
    for (int j = 0; j < slots(); ++j) profile_[j] += share * latest[j];
  }
}

// The squared sums by phase are chi-squared. A multiple of the true period gains no more and has
// more degrees of freedom, so the true one ranks first.
int likely_period(const Values& errors) {
  const int n = std::min(static_cast<int>(errors.size()), kTicksSearched);
  Values clipped(errors.end() - n, errors.end());
  double energy = 0;
  for (double& error : clipped) {
    error = std::isnan(error) ? 0 : std::clamp(error, -kClip, kClip);
    energy += square(error);
  }
  int best = 0;
  double best_margin = 0;
  Values sums;
  for (int period = 2; period <= kLongestUnnamedPeriod && kFewestTurns * period <= n; ++period) {
    sums.assign(period, 0);
    for (int first = 0; first < n; first += period) {
      const int count = std::min(period, n - first);
      for (int j = 0; j < count; ++j) sums[j] += clipped[first + j];
    }
    const double mean = std::accumulate(sums.begin(), sums.end(), 0.0) / period;
    double statistic = 0;
    for (const double sum : sums) statistic += square(sum - mean) * period / (energy + 1e-9);
    const double freedom = period - 1;
    const double margin = statistic - freedom - 2 * std::sqrt(freedom * kPeriodPrice);
    if (margin > kPeriodPrice && margin > best_margin) {
      best_margin = margin;
      best = period;
    }
  }
  return best;
}

}  // namespace burstkit::background
