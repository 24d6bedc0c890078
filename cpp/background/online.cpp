#include "background/online.hpp"

#include <functional>
#include <numeric>

#include "background/cycles.hpp"

namespace burstkit::background {
namespace {

// As in background.cpp.
constexpr int kLongestLag = 64;
constexpr double kLeastWander = 0.003;
constexpr double kOrdinaryCounts = 2.5;
constexpr double kOffsetInCounts = 2;
constexpr int kAllHarmonics = 1 << 20;

constexpr double kFewestCounts = 0.05;  // a tick, since a run of zeros proves no less
// Where this share of the positive values fall to 0, the smallest of them is one count.
constexpr double kSparseShare = 0.3;
constexpr double kCheckedScore = 1.5;  // lower scores matter too little to be worth a logarithm
constexpr double kMostClumping = 5;
constexpr double kCountsForClumping = 40;  // with far fewer seen, clumping may be twice as strong
constexpr double kRecountedChange = 0.1;   // of z, within which the noise of counting is kept

// A tick this many deviations too low is an outage, and so many in a row are a new level.
constexpr double kOutageScore = 4;
constexpr int kLongestOutage = 8;

constexpr double kUnrestSpan = 50;    // in ticks
constexpr double kUnrestClip = 6.25;  // times the unrest
constexpr double kUsualUnrest = 1.2;  // chance alone often gives this much

// The variance is raised by 1 + this over the number of ticks that it was learnt from.
constexpr double kShortHistory = 24;
// And by 1 + this times the share of ticks in events: where they are common, it takes more.
constexpr double kCrowdingPrice = 1.5;
// One Gaussian score in 200 is above this. If more are, all are scaled down.
constexpr double kTailScore = 2.58;
constexpr int kTicksPerTail = 200;
constexpr double kHeaviestTail = 1.4;  // or missed events would hide the next

// The skew is from the scores' deciles, less this over the root of their number for chance.
// Gamma noise has a third. In noise that is small or mostly of counting it does not matter.
constexpr double kSkewShare = 0.1;
constexpr double kSkewError = 1;
constexpr double kMostSkew = 1.0 / 3;
constexpr double kLeastSkewedVariation = 0.3;
constexpr std::size_t kSkewSample = 1024;

constexpr int kBlockTicks = 12;
constexpr int kHumpReach = 4;     // in blocks, to either side
constexpr double kHumpScore = 6;  // in deviations of a block's mean

Scale scale_of(const Values& counts, bool& knows_unit) {
  Scale scale = choose_scale(counts);
  double positive = 0;
  double falls = 0;
  double smallest = HUGE_VAL;
  for (std::size_t t = 0; t < counts.size(); ++t) {
    if (!(counts[t] > 0)) continue;
    ++positive;
    falls += t + 1 == counts.size() || counts[t + 1] == 0;
    smallest = std::min(smallest, counts[t]);
  }
  knows_unit = positive > 0;
  // A short history has too few values for `choose_scale` to see their unit.
  const double offset = kOffsetInCounts * smallest;
  if (falls > kSparseShare * positive && std::isnormal(offset)) {
    return {offset, 1 / kOffsetInCounts};
  }
  return scale;
}

// From the changes between ticks, which a trend leaves alone.
double clumping_of(const Values& counts, const Scale& scale) {
  const double unit = scale.offset * scale.quantum;
  double squares = 0;
  double total = 0;
  for (std::size_t t = 1; unit > 0 && t < counts.size(); ++t) {
    const double before = counts[t - 1] / unit;
    const double now = counts[t] / unit;
    if (std::isnan(now - before)) continue;
    squares += square(now - before);
    total += now + before;
  }
  const double measured = total > 0 ? std::clamp(squares / total, 1.0, kMostClumping) : 1;
  return measured * (1 + 1 / (1 + total / kCountsForClumping));
}

Values z_of(const Habits& habits, Values counts) {
  for (double& count : counts) count = habits.z(count);
  return counts;
}

int count_present(const Values& z) {
  return std::count_if(z.begin(), z.end(), [](double x) { return !std::isnan(x); });
}

// An event that was missed would pass for wander, and hide the next. So the blocks that stand far
// above those around them are left out, with their neighbours.
Values without_humps(Values z) {
  const int blocks = static_cast<int>(z.size()) / kBlockTicks;
  Values means(blocks);
  for (int b = 0; b < blocks; ++b) {
    const auto first = z.begin() + std::ptrdiff_t{b} * kBlockTicks;
    means[b] = std::accumulate(first, first + kBlockTicks, 0.0) / kBlockTicks;
  }
  Values changes(blocks, kMissing);
  for (int b = 1; b < blocks; ++b) changes[b] = means[b] - means[b - 1];
  const double deviation = std::sqrt(trimmed_variance(changes, 0) / 2);
  const auto is_above = [&](int b, int side) {
    for (int step = 1; step <= kHumpReach; ++step) {
      const int other = b + side * step;
      if (other >= 0 && other < blocks && means[b] - means[other] > kHumpScore * deviation)
        return true;
    }
    return false;
  };
  for (int b = 1; deviation > 0 && b + 1 < blocks; ++b) {
    if (!is_above(b, -1) || !is_above(b, 1)) continue;
    std::fill_n(z.begin() + std::ptrdiff_t{b - 1} * kBlockTicks, 3 * kBlockTicks, kMissing);
  }
  return z;
}

// Events are left in, or a cycle that was once taken for one could never be learnt.
Values profile_of(const Values& z, double period, const Noise& noise, double least_cut) {
  Cycle cycle({period, kAllHarmonics}, {}, static_cast<int>(z.size()));
  cycle.fit(z, noise, least_cut);
  return cycle.is_found() ? cycle.profile() : Values();
}

// Clumped counts reach less far above their level in z than below it. This is Box and Cox's power.
double skew_of(const Values& scores, double deviation) {
  Values sample;
  for (std::size_t t = 0; t < scores.size(); t += scores.size() / kSkewSample + 1) {
    if (!std::isnan(scores[t])) sample.push_back(scores[t]);
  }
  const auto at = [&](double share) {
    return quantile(sample.data(), sample.data() + sample.size(), share);
  };
  const double middle = at(0.5);
  const double below = middle - at(kSkewShare);
  const double above = at(1 - kSkewShare) - middle;
  const double half = (below + above) / 2;
  const double excess =
      below - above - kSkewError * half / std::sqrt(static_cast<double>(sample.size() + 1));
  return excess > 0 ? std::min(excess / (square(half) * deviation), kMostSkew) : 0;
}

// How much heavier than Gaussian the upper tail is. A missed event counts once, however long.
double tail_of(const Values& scores) {
  Values tops;
  double top = 0;
  for (const double score : scores) {
    if (score > 0) {
      top = std::max(top, score);
    } else {
      if (top > kTailScore) tops.push_back(top);
      top = 0;
    }
  }
  const std::size_t rank = std::max(count_present(scores) / kTicksPerTail, 2);
  if (tops.size() <= rank) return 1;
  std::sort(tops.begin(), tops.end(), std::greater<>());
  return std::min(tops[rank] / kTailScore, kHeaviestTail);
}

// Runs the tracker over the quiet ticks `z`, which start at `first`, and returns their scores.
Values catch_up(Learnt& learnt, const Past& past, Values z, Tick first, Cancel& cancel) {
  auto& [habits, tracker] = learnt;
  auto next_break = past.breaks.begin();
  tracker.filter = Filter::from(rough_median(z), habits.noise);
  for (int t = 0;; ++t) {
    for (; next_break != past.breaks.end() && *next_break <= t; ++next_break) {
      tracker.filter = Filter::from(tracker.filter.state.level, habits.noise);
    }
    if (t == static_cast<int>(z.size())) return z;
    z[t] = tracker.take(habits, z[t], habits.cycle(first + t));
    cancel.poll(1);
  }
}

}  // namespace

double Habits::counting(double expected) const {
  if (scale.quantum == 0) return 0;
  const double shrink = std::exp(-std::max(expected, 0.0));
  return scale.quantum * shrink * std::max(1 - shrink, kFewestCounts * scale.quantum * shrink);
}

double Habits::score(double z, double expected, double precision) const {
  double plain = (z - expected) * std::sqrt(precision);
  if (!(plain > kCheckedScore)) return plain;
  if (skew > 0) plain = std::expm1(skew * (z - expected)) / skew * std::sqrt(precision);
  if (scale.quantum == 0) return plain;
  const double usual = std::max(std::expm1(expected), kFewestCounts * scale.quantum);
  const double seen = std::max(std::expm1(z), usual);
  const double nats = (seen * std::log(seen / usual) - seen + usual) / scale.quantum;
  return std::min(plain, std::sqrt(2 * std::max(nats, 0.0) / clumping));
}

double Habits::interpolate(Tick t) const {
  const double turns = static_cast<double>(t - origin) / period;
  const double place = (turns - std::floor(turns)) * static_cast<double>(profile.size());
  const std::size_t slot = std::min(static_cast<std::size_t>(place), profile.size() - 1);
  const double next = profile[slot + 1 < profile.size() ? slot + 1 : 0];
  return profile[slot] + (place - static_cast<double>(slot)) * (next - profile[slot]);
}

double Tracker::precision(const Habits& habits, double expected) {
  if (std::abs(expected - counted_at) > kRecountedChange) {
    counted_at = expected;
    counting = habits.counting(expected);
  }
  return 1 / (filter.variance() + habits.noise.white + counting);
}

double Tracker::take(const Habits& habits, double z, double cycle) {
  if (std::isnan(z)) return pass(habits, z, cycle);
  const double expected = filter.mean() + cycle;
  const double precision = this->precision(habits, expected);
  const double score = habits.score(z, expected, precision);
  const double usual = std::max(unrest, 1.0);
  const bool is_low = score * std::abs(score) < -square(kOutageScore) * usual;
  unrest += (std::min(square(score), kUnrestClip * usual) - unrest) * (1 / kUnrestSpan);
  low_ticks = is_low ? low_ticks + 1 : 0;
  if (low_ticks > kLongestOutage) {
    filter = Filter::from(z - cycle, habits.noise);
    filter.take(habits.noise, z - cycle, 1 / (filter.variance() + habits.scatter(z)));
    low_ticks = 0;
  } else {
    filter.take(habits.noise, z - cycle, is_low ? 0 : precision);
  }
  return score;
}

double Tracker::pass(const Habits& habits, double z, double cycle) {
  const double expected = filter.mean() + cycle;
  const double precision = this->precision(habits, expected);
  filter.skip(habits.noise);
  return habits.score(z, expected, precision);
}

double Tracker::caution(const Habits& habits) const {
  const bool is_restless = unrest > kUsualUnrest * square(habits.caution);
  return is_restless ? std::sqrt(unrest / kUsualUnrest) : habits.caution;
}

Learnt learn(const Past& past, double period, Cancel& cancel) {
  Learnt learnt;
  Habits& habits = learnt.habits;
  habits.scale = scale_of(past.quiet, habits.knows_unit);
  habits.clumping = clumping_of(past.quiet, habits.scale);
  habits.period = period;
  habits.origin = past.first;
  const Tick first = past.first + static_cast<Tick>(past.counts.size() - past.quiet.size());
  const Values z = z_of(habits, past.quiet);
  const int present = count_present(z);
  const double typical = rough_median(z);
  const double counting = habits.counting(typical);
  const double least_cut = std::log1p(kOrdinaryCounts * habits.scale.quantum / std::exp(typical));
  const auto noise_of = [&](const Values& rest) {
    cancel.poll(static_cast<Tick>(past.counts.size()));
    return fit_noise(without_humps(rest), std::clamp(present / 4, 1, kLongestLag), counting,
                     least_cut);
  };

  Noise noise = noise_of(z);
  if (period > 0 && Cycle::can_fit({period, kAllHarmonics}, static_cast<int>(past.counts.size()))) {
    // Cycles are judged against the noise, and the noise is measured without them.
    const Values whole = z_of(habits, past.counts);
    noise = {noise.variogram(1), 0, 0, 0};
    for (int round = 0; round < 2; ++round) {
      habits.profile = profile_of(whole, period, noise, least_cut);
      Values rest = z;
      for (std::size_t t = 0; t < z.size(); ++t) {
        rest[t] -= habits.cycle(first + static_cast<Tick>(t));
      }
      noise = noise_of(rest);
    }
  }
  noise.white = std::max(noise.white - counting, 0.0);
  habits.measured = noise.scatter();
  noise.white = std::max(noise.white, square(kLeastVariation));
  noise.wander = std::max(noise.wander, kLeastWander * (noise.scatter() + counting));
  habits.noise = noise;

  const Values scores = catch_up(learnt, past, z, first, cancel);
  const double deviation = std::sqrt(habits.scatter(typical));
  if (habits.measured > std::max(counting, square(kLeastSkewedVariation)))
    habits.skew = skew_of(scores, deviation);
  habits.caution = tail_of(scores) *
                   std::sqrt((1 + kShortHistory / present) * (1 + kCrowdingPrice * past.crowding));
  return learnt;
}

}  // namespace burstkit::background
