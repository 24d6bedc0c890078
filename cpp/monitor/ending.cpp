// How an open spike goes on and ends.
#include <numeric>

#include "monitor/evidence.hpp"
#include "monitor/watch.hpp"

namespace burstkit::monitor {
namespace {

// A second spike starts once the first is down to `kFadedShare` of its excess. It must double the
// counts, by so many deviations, and regain that share, unless the first peaked a window ago.
constexpr double kFadedShare = 0.3;
constexpr double kRebirthScore = 4.5;
constexpr double kDoubling = 0.693;

// Ticks are flat if they vary little more than from each to the next, and their halves agree.
constexpr double kFlatVariance = 3;  // which allows for a week of days
constexpr double kFlatDeviations = 2;

// A stream opened with a spike if its first half has this multiple of the second's ordinary top.
constexpr double kOpeningRatio = 4;
constexpr double kOpeningDeviation =
    0.4;  // the most: that half holds the spike's tail, not just noise

double mean_of(const Values& values, std::size_t from, std::size_t to) {
  return std::accumulate(values.data() + from, values.data() + to, 0.0) /
         static_cast<double>(to - from);
}

}  // namespace

void Watch::read_spike(News& news, Cancel& cancel) {
  Open& spike = open_;
  const Tick t = next_++;
  const double z = habits_.z(count(t));
  const double cycle = habits_.cycle(t);
  if (is_reborn(t, z - cycle)) {
    background::Tracker low = spike.held;
    low.filter = {{spike.trough, 0}, {habits_.scatter(spike.trough + cycle) / 3, 0, 0}};
    const Tick valley = spike.valley;
    close(spike.end_at_valley, news);
    resume(valley, low, cancel);
    return;
  }
  alert(t, news);
  spike.saved += saving_of(spike.held.pass(habits_, z, cycle) / spike.caution);
  if (spike.saved > spike.most_saved || count(t) > spike.tower) {
    spike.most_saved = spike.saved;
    spike.end = next_;
    spike.held_at_end = spike.held;
  }
  const Tick age = next_ - spike.rise;
  if (spike.most_saved - spike.saved >= kTailPrice * static_cast<double>(calm_) / 2) {
    const Open ended = spike;
    close(ended.end, news);
    resume(ended.end, ended.held_at_end, cancel);
  } else if (age >= longest_ || (age % calm_ == 0 && age > 2 * calm_)) {
    const Landing last = landing(2 * calm_);
    if (age >= longest_ || (last.is_flat && (last.end || age >= reach_))) {
      settle(last, news, cancel);
    }
  }
}

void Watch::alert(Tick t, News& news) {
  Open& spike = open_;
  const double severity = severity_of(count(t), spike.record);
  if (spike.severity > 1 || !(severity > 1)) return;
  spike.severity = severity;
  news.alerts.push_back({spike.rise, kept_.told - 1, severity});
}

// Follows the open spike's top and trough, and says whether `height` starts another.
bool Watch::is_reborn(Tick t, double height) {
  if (std::isnan(height)) return false;
  Open& spike = open_;
  const auto share = [&](double high, double low) {
    return (std::exp(high - spike.top) - std::exp(low - spike.top)) /
           (1 - std::exp(spike.base - spike.top));
  };
  const auto deviation = [&] {
    return spike.caution * std::sqrt(habits_.scatter(spike.trough + habits_.cycle(t)));
  };
  const double rise = height - spike.trough;
  if (rise > kDoubling && rise > kRebirthScore * deviation() &&
      (t - spike.peak > 2 * calm_ || share(height, spike.trough) > kFadedShare)) {
    return true;
  }
  spike.smooth = (spike.smooth + height) / 2;
  if (height > spike.top) {
    spike.top = height;
    spike.peak = t;
    spike.trough = HUGE_VAL;
  } else if (spike.trough < HUGE_VAL || share(spike.smooth, spike.base) < kFadedShare) {
    // An outage is no valley to rise from.
    spike.trough = std::max(std::min(spike.trough, spike.smooth), spike.base);
    if (height < spike.trough + deviation() || spike.valley <= spike.peak) {
      spike.valley = t;
      spike.end_at_valley = spike.end;
    }
  }
  return false;
}

void Watch::close(Tick end, News& news) {
  news.spikes.push_back(cut(open_.start, open_.rise, end, open_.base));
  kept_.spans.emplace_back(open_.start, end);
  is_open_ = false;
}

// Goes back to read the ticks from `end` as background.
void Watch::resume(Tick end, const background::Tracker& tracker, Cancel& cancel) {
  next_ = end;
  tracker_ = tracker;
  // One spike upon another must not put off forgetting for ever.
  if (next_ - kept_.learnt > (kMemoriesPerLesson + 1) * memory_) learn(cancel);
}

// Ends the open spike at a new level. With nothing above that level, it was a step.
void Watch::settle(const Landing& landing, News& news, Cancel& cancel) {
  const bool is_great = !landing.is_flat || std::abs(landing.level - open_.base) > kGreatChange;
  const Tick end = landing.end.value_or(std::max(open_.rise, next_ - 2 * calm_));
  if (landing.end) {
    close(end, news);
  } else {
    kept_.spans.emplace_back(end, end);
    is_open_ = false;
  }
  if (is_great) kept_.fresh = end;
  learn(cancel);
}

// A spike in the first ticks had no background to stand out from, so it is judged by what follows.
void Watch::look_at_opening(News& news, Cancel& cancel) {
  if (!kept_.spans.empty()) return;
  Tick start = kept_.first;
  while (start < next_ && std::isnan(count(start))) ++start;
  const Tick middle = (start + next_) / 2;
  const Values later = present_of(slice(middle, next_));
  if (static_cast<Tick>(later.size()) < kFewestTicks / 2) return;
  Tick peak = start;
  for (Tick t = start; t < middle; ++t) peak = count(t) > count(peak) ? t : peak;
  if (!(count(peak) > kOpeningRatio * quantile(later, kOrdinaryShare))) return;

  const background::Habits habits = background::learn({middle, later, later, {}}, 0, cancel).habits;
  const background::Habits usual = std::exchange(habits_, habits);
  const double level = habits.z(quantile(later, 0.5));
  const double deviation =
      std::min(habits.caution * std::sqrt(habits.scatter(level)), kOpeningDeviation);
  Tick rise = peak;
  while (rise > start && !(height(rise - 1) < level + deviation)) --rise;
  if (const auto end = end_above(rise, level, deviation)) {
    start = std::max(start, rise - 1);
    news.alerts.push_back({rise, kept_.told - 1, severity_of(count(peak), largest_before(rise))});
    news.spikes.push_back(cut(start, rise, *end, level));
    kept_.spans.emplace_back(start, *end);
  }
  habits_ = usual;
}

// Of the last `length` ticks of the open spike.
Watch::Landing Watch::landing(Tick length) const {
  Values heights;
  for (Tick t = next_ - length; t < next_; ++t) heights.push_back(height(t));
  heights = present_of(std::move(heights));
  const std::size_t n = heights.size();
  if (static_cast<Tick>(n) < kFewestTicks) return {false, open_.base, open_.end};

  const double level = quantile(heights, 0.5);
  Values changes(n - 1);
  for (std::size_t i = 0; i + 1 < n; ++i) changes[i] = heights[i + 1] - heights[i];
  const background::Noise& noise = habits_.noise;
  const double white =
      std::max(background::trimmed_variance(changes, 0) / 2, noise.white + habits_.counting(level));
  const double slow = noise.transient + noise.wander * static_cast<double>(n) / 6;
  double variance = 0;
  for (const double each : heights) variance += square(each - level) / static_cast<double>(n);
  const double change = mean_of(heights, 0, n / 2) - mean_of(heights, n / 2, n);
  const bool is_flat =
      variance < kFlatVariance * (white + slow) &&
      square(change / kFlatDeviations) < 4 * white / static_cast<double>(n) + slow / 2;
  return {is_flat, level,
          end_above(open_.rise, level,
                    open_.caution *
                        std::sqrt(is_flat ? std::max(white + slow, variance) : white + slow))};
}

// Where the ticks that stand above `level` end, if they pay for a spike.
std::optional<Tick> Watch::end_above(Tick from, double level, double deviation) const {
  std::optional<Tick> end;
  double evidence = 0;
  double most = kSpikePrice;
  for (Tick t = from; t < next_; ++t) {
    const double cycle = habits_.cycle(t);
    const double score = habits_.score(habits_.z(count(t)), level + cycle, 1 / square(deviation));
    evidence = std::max(evidence + saving_of(score), 0.0);
    if (evidence > most) {
      most = evidence;
      end = t + 1;
    }
  }
  return end;
}

Cut Watch::cut(Tick start, Tick rise, Tick end, double base) const {
  const auto& [offset, quantum] = habits_.scale;
  double cycle = habits_.cycle(start);
  for (Tick t = start; t < end; ++t) cycle = std::max(cycle, habits_.cycle(t));
  return {start,
          static_cast<int>(rise - start),
          slice(start, end),
          offset * std::expm1(std::max(base + cycle, 0.0)),
          offset * quantum,
          std::sqrt(habits_.measured)};
}

}  // namespace burstkit::monitor
