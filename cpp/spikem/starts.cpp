#include "spikem/starts.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/zeros.hpp"

namespace burstkit::spikem {
namespace {

// More bumps and births miss fewer optima, and each start costs a place in the race.
constexpr std::size_t kMostBumps = 3;
constexpr double kLeastBumpShare = 0.2;      // of the strongest bump's energy
constexpr int kLeastRegression = 4000;       // ticks
constexpr double kLesserBirthSpacing = 2.5;  // for the weaker bumps

// The ranges of the starts. Wider ones reach odder spikes, and cover the usual ones more thinly.
constexpr double kLeastReached = 0.3;  // as a share of the population
constexpr double kReachedRange = 0.65;
constexpr double kLeastAmplitude = 0.2;
constexpr double kAmplitudeRange = 0.5;
constexpr double kNoiseShare = 0.7;  // of the mean before the birth
// Floors that keep a start's gradients from vanishing.
constexpr double kLeastStrength = 0.05;
constexpr double kLeastKick = 0.003;

// A huge shock in the trough of a deep cycle, which then shapes the rise, is a minimum that no
// ordinary start leads to.
constexpr double kTroughLead = 0.3;  // periods before the top
constexpr double kTroughAmplitude = 0.97;
constexpr double kTroughReached = 0.7;

// The birth moves by a multiple of its distance to the top, and the noise and crowding by factors.
struct Variation {
  double later, noise, crowding;
};
constexpr double kFar = 1e9;  // as far as the box allows
constexpr Variation kVariations[] = {{0, 0.2, 1},  {0.5, 1, 1},     {0, 1.3, kFar},
                                     {-1, 0.7, 1}, {0, 0.87, kFar}, {-kFar, 0, 0.5},
                                     {0.25, 1, 1}, {0, 1.1, kFar}};
constexpr double kLeastMovedKick = 0.05;  // without a kick, the birth has hardly any gradient

// Missing ticks take the last value seen, so that sums over the data stay meaningful.
std::vector<double> filled(std::vector<double> counts) {
  double last = 0;
  for (double& count : counts) last = count = std::isnan(count) ? last : count;
  return counts;
}

// A stretch of ticks, scored by the squared error that a box over it would remove.
struct Bump {
  int start, width;
  double energy;
};

// The strongest bumps that do not overlap. Widths double, so a lone outlier cannot hide a broad
// spike.
std::vector<Bump> strongest_bumps(const std::vector<double>& sums, Cancel& cancel) {
  const int n = static_cast<int>(sums.size()) - 1;
  const double mean = sums[n] / n;
  std::vector<Bump> bumps;
  while (bumps.size() < kMostBumps) {
    Bump best{0, 1, 0};
    for (int width = 1; width <= n / 2; width *= 2) {
      cancel.poll(n);
      for (int start = 0; start + width <= n; start += std::max(1, width / 4)) {
        const double excess = sums[start + width] - sums[start] - mean * width;
        if (excess <= 0 || excess * excess <= best.energy * width) continue;
        const auto overlaps = [&](const Bump& other) {
          return start <= other.start + other.width && other.start <= start + width;
        };
        if (std::none_of(bumps.begin(), bumps.end(), overlaps)) {
          best = {start, width, excess * excess / width};
        }
      }
    }
    if (!bumps.empty() && best.energy <= kLeastBumpShare * bumps[0].energy) break;
    bumps.push_back(best);
  }
  return bumps;
}

int top_of(const Bump& bump, const std::vector<double>& counts) {
  const auto first = counts.begin() + bump.start;
  return static_cast<int>(std::max_element(first, first + bump.width) - counts.begin());
}

// The ticks before the steepest rises. No gradient leads a birth there from afar.
std::vector<int> steepest_rises(const std::vector<double>& counts, std::size_t count) {
  const auto is_steeper = [&](int a, int b) {
    return counts[a + 1] - counts[a] > counts[b + 1] - counts[b];
  };
  std::vector<int> ticks;
  for (int t = 1; count > 0 && t + 1 < static_cast<int>(counts.size()); ++t) {
    if (counts[t + 1] <= counts[t] || (ticks.size() == count && !is_steeper(t, ticks.back())))
      continue;
    if (ticks.size() == count) ticks.pop_back();
    ticks.insert(std::upper_bound(ticks.begin(), ticks.end(), t, is_steeper), t);
  }
  return ticks;
}

// Births at the steepest rises, and at growing distances before the top of each bump.
std::vector<int> candidate_births(const std::vector<double>& counts, const std::vector<Bump>& bumps,
                                  const Box& box, Density density) {
  std::vector<int> births;
  const auto add = [&](double birth) {
    births.push_back(static_cast<int>(std::clamp(birth, box.lower[kExtra], box.upper[kExtra])));
  };
  add(0);
  for (const int tick : steepest_rises(counts, density.jumps)) add(tick);
  double spacing = density.birth_spacing;
  for (const Bump& bump : bumps) {
    const int top = top_of(bump, counts);
    add(bump.start - 1);
    double back = 1;
    while (back < top) {
      add(top - std::floor(back));
      back = std::max(back + 1, back * spacing);
    }
    spacing = std::max(spacing, kLesserBirthSpacing);
  }
  std::sort(births.begin(), births.end());
  births.erase(std::unique(births.begin(), births.end()), births.end());
  return births;
}

// With the data in place of the model's own past, the recurrence is linear in strength and kick.
class OneStepRegression {
 public:
  OneStepRegression(const Objective& objective, const std::vector<double>& counts,
                    const std::vector<double>& sums)
      : objective_(objective),
        counts_(counts),
        sums_(sums),
        pulse_(zeros<double>(counts.size(), objective.cancel())),
        echo_(zeros<double>(counts.size(), objective.cancel())),
        end_(objective.size()) {
    std::vector<double> impulse(counts.size());
    impulse[0] = 1;
    convolve(impulse, 0, pulse_);
  }

  // Ticks long after the bump say little about its birth, and are left out.
  void set_birth(int birth, const Bump& bump) {
    const int reach = std::max(kLeastRegression, 2 * (bump.start + bump.width - birth));
    end_ = std::min(objective_.size(), birth + reach);
    objective_.cancel().poll(1LL * simd::kLongSketchTerms * (end_ - birth));
    birth_ = birth;
    convolve(counts_, birth, echo_);
  }

  // Fills in the strength and kick that go with the other coordinates of x.
  void complete(Point& x, const Box& box) const {
    const auto& cycle = objective_.cycle();
    const double half = x[kAmplitude] / 2;
    const double on_sine = half * std::cos(x[kAngle]);
    const double on_cosine = half * std::sin(x[kAngle]);
    double ee = 1e-30, ep = 0, pp = 1e-30, ey = 0,
           py = 0;  // NOLINT(readability-isolate-declaration)
    for (int t = birth_ + 1; t < end_; ++t) {
      const double activity = 1 - half - on_sine * cycle.sine[t] - on_cosine * cycle.cosine[t];
      const double reach = activity * std::max(1 - x[kCrowding] * sums_[t], 0.0);
      const double echo = reach * echo_[t];
      const double pulse = reach * pulse_[t - birth_];
      const double y = counts_[t] - activity * x[kNoise];
      ee += echo * echo;
      ep += echo * pulse;
      pp += pulse * pulse;
      ey += echo * y;
      py += pulse * y;
    }
    const double joint = (ey * pp - py * ep) / (ee * pp - ep * ep + 1e-30);
    const double strength =
        std::min(std::max(joint, kLeastStrength), std::max(ey / ee, kLeastStrength));
    x[kStrength] = std::clamp(strength, box.lower[kStrength], box.upper[kStrength]);
    x[kLogKick] = log_kick(std::max((py - x[kStrength] * ep) / pp, kLeastKick));
  }

 private:
  void convolve(const std::vector<double>& sources, int from, std::vector<double>& out) const {
    const Decay<double>& decay = objective_.sketched_decay();
    if (objective_.is_long()) {
      convolve_with<simd::kLongSketchTerms>(decay, sources, from, out);
    } else {
      convolve_with<simd::kRoughSketchTerms>(decay, sources, from, out);
    }
  }

  template <int Terms>
  void convolve_with(const Decay<double>& decay, const std::vector<double>& sources, int from,
                     std::vector<double>& out) const {
    using State = Eigen::Array<double, Terms, 1>;
    const State weight(decay.far_weight.data());
    const State ratio(decay.far_ratio.data());
    State state = State::Zero();
    for (int t = from + 1; t < end_; ++t) {
      out[t] = sources[t - 1] + (weight * state).sum();
      state = ratio * state + sources[t - 1];
    }
  }

  const Objective& objective_;
  const std::vector<double>& counts_;
  const std::vector<double>& sums_;
  std::vector<double> pulse_, echo_;
  int birth_ = 0, end_;
};

}  // namespace

int sharpest_onset(const std::vector<double>& counts, int first, int last) {
  constexpr double kMemory = 32;         // ticks
  constexpr double kLeastSpread = 0.02;  // of square roots, with a peak of 1
  int onset = first;
  double sharpest = 0;
  double level = 0;
  double variance = 0;
  for (int t = 1; t <= last + 1; ++t) {
    if (std::isnan(counts[t])) continue;
    const double rise = std::sqrt(counts[t]) - level;
    const double score = rise / (std::sqrt(variance) + kLeastSpread);
    if (t > std::max(first, 1) && score > sharpest) {
      sharpest = score;
      onset = t - 1;
    }
    const double share = 1 / std::min<double>(t, kMemory);
    level += share * rise;
    variance = (1 - share) * (variance + share * rise * rise);
  }
  return onset;
}

std::vector<Point> starting_points(const Objective& objective, const Box& box, Density density) {
  const std::vector<double> counts = filled(objective.counts());
  std::vector<double> sums(counts.size() + 1);
  for (std::size_t t = 0; t < counts.size(); ++t) sums[t + 1] = sums[t] + counts[t];
  const auto mean_until = [&](int tick) { return sums[tick + 1] / (tick + 1); };

  OneStepRegression regression(objective, counts, sums);
  const std::vector<Bump> bumps = strongest_bumps(sums, objective.cancel());
  const std::vector<int> births = candidate_births(counts, bumps, box, density);
  std::vector<Point> starts;
  if (box.is_free(kAmplitude) && box.is_free(kAngle) && !objective.is_long()) {
    const double period = objective.period();
    const double birth = std::clamp(std::round(top_of(bumps[0], counts) - kTroughLead * period),
                                    box.lower[kExtra], box.upper[kExtra]);
    regression.set_birth(static_cast<int>(birth), bumps[0]);
    Point x;
    x << kTroughReached / sums.back(), 0, 0, 2 * kNoiseShare * mean_until(static_cast<int>(birth)),
        kTroughAmplitude, kTwoPi * (0.25 - (birth + 1) / period), birth;
    Box weak = box;
    weak.upper[kStrength] = std::clamp(kLeastStrength, box.lower[kStrength], box.upper[kStrength]);
    regression.complete(starts.emplace_back(box.clip(x)), weak);
  }
  const std::size_t taken = starts.size();
  auto places =
      static_cast<std::size_t>(density.starts_per_birth * static_cast<double>(births.size()));
  if (!objective.is_long()) places += spare_lanes(taken + places);
  places = std::min(places, density.most - taken);
  starts.reserve(taken + places);
  for (std::size_t i = 0; i < births.size(); ++i) {
    const std::size_t end = taken + places * (i + 1) / births.size();
    if (starts.size() == end) continue;
    const int birth = births[i];
    regression.set_birth(birth, bumps[0]);
    for (int variant = 0; starts.size() < end; ++variant) {
      // Irrational strides spread the starts evenly over phase, amplitude and population.
      const auto stride = [&](double step) {
        const double turns = step * static_cast<double>(starts.size());
        return turns - std::floor(turns);
      };
      Point x;
      x[kCrowding] = (kLeastReached + kReachedRange * stride(0.41421356)) / sums.back();
      x[kAmplitude] = kLeastAmplitude + kAmplitudeRange * stride(0.7548777);
      x[kAngle] = kTwoPi * stride(0.61803399);
      x[kNoise] = kNoiseShare * mean_until(birth);
      if (variant == 1) {  // a background that uses up the population is a separate local minimum
        x[kCrowding] = 1 / sums.back();
        x[kNoise] += 0.5 * sums.back() / objective.size();
      }
      x[kStrength] = x[kLogKick] = 0;
      x[kExtra] = birth;
      regression.complete(starts.emplace_back(box.clip(x)), box);
    }
  }
  return starts;
}

std::vector<Point> variations(const Objective& objective, const Box& box, const Point& leader) {
  const double birth = leader[kExtra];
  const double rise = std::max(objective.top_after(static_cast<int>(birth)) - birth, 2.0);
  std::vector<Point> points;
  for (const Variation& variation : kVariations) {
    Point x = leader;
    x[kExtra] += variation.later * rise;
    if (variation.later != 0) x[kLogKick] = std::max(x[kLogKick], log_kick(kLeastMovedKick));
    x[kNoise] *= variation.noise;
    x[kCrowding] *= variation.crowding;
    points.push_back(box.clip(x));
  }
  return points;
}

}  // namespace burstkit::spikem
