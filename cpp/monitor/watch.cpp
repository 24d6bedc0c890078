#include "monitor/watch.hpp"

#include <numeric>

#include "numeric/errors.hpp"

namespace burstkit::monitor {
namespace {

using background::quantile;
using background::square;

constexpr int kLongestWindow = 100'000;
constexpr double kLongestPeriod = 1e6;
constexpr Tick kLastTick = Tick{1} << 62;
constexpr Tick kSeverityTicks = 1000;
constexpr Tick kFewestTicks = 8;        // to learn from, or to call flat
constexpr Tick kMemoriesPerLesson = 4;  // learning costs more than reading

// In nats: a spike, and each tick while it opens and as it fades. A gap costs a quarter of that.
constexpr double kSpikePrice = 14;
constexpr double kTickPrice = 1;
constexpr double kTailPrice = 1.5;
constexpr double kGapShare = 0.25;
constexpr double kLeastScore = 2;   // of the effect that a tick is tested for
constexpr double kFootScore = 0.5;  // too low to pay for a spike, but part of one that follows
// Without a known cycle, a spike must pass the ordinary top by this many deviations.
constexpr double kClearance = 2;
constexpr double kOrdinaryShare = 0.9;
constexpr double kDecline = 1.3;  // from each third of the history to the next, which no cycle is
constexpr Tick kSample = 251;     // ticks, for a quantile
// A count towers if it is so many storeys above the higher of two quantiles, where a storey is
// their difference, and a multiple of the usual top of a part of the history. Both rise by
// 1 + youth over the ticks seen.
constexpr double kTowerShares[] = {0.75, 0.95};
constexpr double kTowerStoreys = 7;
constexpr double kTowerRatio = 2;
constexpr std::size_t kTowerParts = 5;
constexpr double kTowerYouth = 48;
constexpr Tick kFewestUnderTower = 48;

// A second spike starts once the first is down to `kFadedShare` of its excess. It must double the
// counts, by so many deviations, and regain that share, unless the first peaked a window ago.
constexpr double kFadedShare = 0.3;
constexpr double kRebirthScore = 4.5;
constexpr double kDoubling = 0.693;

// Ticks are flat if they vary little more than from each to the next, and their halves agree.
constexpr double kFlatVariance = 3;  // which allows for a week of days
constexpr double kFlatDeviations = 2;
constexpr double kGreatChange = 1;  // of z. The noise at such a level is learnt afresh

// A stream opened with a spike if its first half has this multiple of the second's ordinary top.
constexpr double kOpeningRatio = 4;

double evidence_of(double score) {
  if (std::isnan(score)) return -kGapShare * kTickPrice;
  const double effect = std::max(score, kLeastScore);
  return effect * (score - effect / 2) - kTickPrice;
}

double saving_of(double score) {
  return std::isnan(score) ? -kGapShare * kTailPrice
                           : square(std::max(score, 0.0)) / 2 - kTailPrice;
}

double severity_of(double count, double record) {
  return std::min(count / record, std::numeric_limits<double>::max());
}

Values present_of(Values values) {
  values.erase(std::remove_if(values.begin(), values.end(), [](double x) { return std::isnan(x); }),
               values.end());
  return values;
}

Values sample_of(const double* values, Tick n) {
  const Tick size = std::min(n, kSample);
  Values sample(size);
  for (Tick i = 0; i < size; ++i) sample[i] = values[i * n / size];
  return sample;
}

double mean_of(const Values& values, std::size_t from, std::size_t to) {
  return std::accumulate(values.data() + from, values.data() + to, 0.0) /
         static_cast<double>(to - from);
}

void check_count(double count) {
  require(!(count < 0) && !std::isinf(count), "counts must be finite and not negative");
}

Record checked(Record record) {
  require(record.window >= 4 && record.window <= kLongestWindow, "window must be 4 to 100,000");
  require(record.period == 0 || (record.period >= 2 && record.period <= kLongestPeriod),
          "period must be 0, or 2 to 1,000,000");
  require(record.first >= 0 && record.first <= kLastTick, "the first tick is out of range");
  const Tick ticks = record.first + static_cast<Tick>(record.counts.size());
  require(record.first <= record.learnt && record.learnt <= record.told && record.told <= ticks,
          "learnt and told must be ticks of the counts, in that order");
  require(record.fresh >= 0 && record.fresh <= record.learnt, "fresh must not be after learnt");
  Tick last = 0;
  for (const auto& [start, end] : record.spans) {
    require(last <= start && start <= end && record.first <= end && end <= record.learnt,
            "spans must be in order, and end among the ticks that were learnt from");
    last = end;
  }
  std::for_each(record.counts.begin(), record.counts.end(), check_count);
  return record;
}

}  // namespace

Watch::Watch(Record record, Cancel& cancel)
    : kept_(checked(std::move(record))),
      // What the habits are learnt from.
      memory_(std::max({Tick{20} * kept_.window, kSeverityTicks,
                        static_cast<Tick>(std::ceil(4 * kept_.period))})),
      // Half of this many quiet ticks end a spike, and so do twice as many flat ones.
      calm_(std::max(kept_.window / 2, 12)),
      // How long a rise may take to pay for a spike, or stay flat and not yet be a step.
      reach_(kept_.window + 2 * calm_),
      // Where a spike is cut off.
      longest_(std::max(16 * kept_.window, 512)),
      next_(kept_.learnt) {
  const Tick told = std::exchange(kept_.told, next_);
  learn(cancel);
  News old;
  while (kept_.told < told) read(old, cancel);
}

Record Watch::record() const {
  Record record = kept_;
  record.spans.resize(spans_learnt_);
  return record;
}

void Watch::take(const double* counts, Tick n, News& news, Cancel& cancel) {
  while (kept_.told < ticks()) read(news, cancel);
  for (Tick i = 0; i < n; ++i) {
    kept_.counts.push_back(counts[i]);
    check_count(kept_.counts.back());
    read(news, cancel);
  }
}

void Watch::finish(News& news, Cancel& cancel) {
  take(nullptr, 0, news, cancel);
  while (open_) {
    const Landing last = landing(std::min(2 * calm_, (next_ - open_->rise) * 3 / 4));
    if (last.is_flat && !last.end && next_ - open_->end < kFewestTicks) {
      settle(last, news, cancel);
    } else {
      close(open_->end, news);
    }
  }
  if (known_ < reach_) look_at_opening(news, cancel);
  learn(cancel);
}

std::optional<Cut> Watch::current(Cancel& cancel) const {
  Watch trial = *this;
  News news;
  trial.take(nullptr, 0, news, cancel);
  const std::optional<Open> open = trial.open_;
  const std::size_t ended = news.spikes.size();
  std::optional<Cut> whole;
  if (open) whole = trial.cut(open->start, open->rise, ticks(), open->base);
  trial.finish(news, cancel);
  if (whole && news.spikes.size() > ended) return whole;
  if (news.spikes.empty()) return std::nullopt;
  return news.spikes.back();
}

// Reads one more tick, and any that the end of a spike hands back.
void Watch::read(News& news, Cancel& cancel) {
  ++kept_.told;
  while (next_ < kept_.told) {
    if (open_) {
      read_spike(news, cancel);
    } else {
      read_quiet(news, cancel);
    }
    cancel.poll(1);
  }
}

void Watch::read_quiet(News& news, Cancel& cancel) {
  const Tick t = next_++;
  const double value = count(t);
  until_learning_ -= !std::isnan(value);
  // After nothing but zeros, a value that is not whole shows the unit.
  if (!habits_.knows_unit && value > 0 && value != std::floor(value) && known_ >= kFewestTicks) {
    learn(cancel);
    return;
  }
  if (known_ >= kFewestTicks) {
    const background::Tracker before = tracker_;
    const double z = habits_.z(value);
    const double score = tracker_.take(habits_, z, habits_.cycle(t)) /
                         (run_ ? run_->before : before).caution(habits_);
    if (!run_ && score > kFootScore) run_ = Run{before, t};
    if (run_) {
      const double gain = evidence_of(score);
      // A jump is not dated by a tick that was a little high just before it.
      if (run_->evidence == 0 || (gain > kSpikePrice && run_->evidence < kSpikePrice / 4)) {
        run_->rise = t;
      }
      run_->evidence = std::max(run_->evidence + gain, 0.0);
      run_->highest = std::max(run_->highest, z);
      if (is_towering(t) || (run_->evidence > kSpikePrice && is_clear())) {
        open(t, news);
        return;
      }
      const bool is_over = run_->evidence == 0 && !(score > kFootScore);
      if (is_over || t - run_->foot >= reach_) run_.reset();
    }
  }
  const Tick age = next_ - kept_.learnt;
  const bool has_moved =
      age > memory_ / 2 && std::abs(tracker_.filter.state.level - level_learnt_) > 2 * kGreatChange;
  const bool is_due = until_learning_ <= 0 || age >= kMemoriesPerLesson * memory_ || has_moved;
  if (!is_due || run_) return;
  // Learning forgets the level at the end of a spike, so it waits for some ticks of it.
  if (!kept_.spans.empty() && next_ - settled() < kFewestTicks) return;
  if (known_ < reach_ && known_ * 3 / 2 >= reach_) look_at_opening(news, cancel);
  learn(cancel);
}

// Whether the run passes what may be the top of an unknown cycle.
bool Watch::is_clear() {
  if (!habits_.profile.empty()) return true;
  Run& run = *run_;
  if (std::isnan(run.ordinary)) {
    double top = ordinary_top(run.foot);
    // A young stream may have seen its cycle only once.
    if (run.foot - kept_.first < reach_)
      top = std::max(top, quantile(quiet(kept_.first, run.foot), kOrdinaryShare));
    run.ordinary = habits_.z(top);
  }
  const double deviation = std::sqrt(habits_.noise.white + habits_.counting(run.ordinary));
  return run.highest > run.ordinary + kClearance * deviation;
}

bool Watch::is_towering(Tick t) {
  if (!(count(t) > tower_) || known_ < kFewestUnderTower) return false;
  // Counting alone must not explain it.
  const double expected = run_->before.filter.mean() + habits_.cycle(t);
  const double precision = 1 / square(background::kLeastVariation);
  if (evidence_of(habits_.score(habits_.z(count(t)), expected, precision)) < kSpikePrice)
    return false;
  const double now = tower(std::max(run_->foot, t - calm_ / 2));
  tower_ = std::fmax(now, 0);
  return count(t) > now;
}

void Watch::open(Tick t, News& news) {
  const Run& run = *run_;
  Open spike{run.before, run.before};
  // SpikeM is 0 at its first tick, so that is the one before the rise.
  spike.start = std::max(run.foot - 1, settled());
  spike.rise = run.rise;
  spike.caution = run.before.caution(habits_);
  if (count(t) > tower_ && known_ >= kFewestUnderTower && tower_ > 0) spike.tower = tower_;
  spike.base = run.before.filter.state.level;
  spike.record = largest_before(run.rise);
  spike.top = -HUGE_VAL;
  for (Tick past = run.foot; past <= t; ++past) {
    spike.held.filter.skip(habits_.noise);
    if (past < run.rise || !(height(past) > spike.top)) continue;
    spike.smooth = spike.top = height(past);
    spike.peak = past;
  }
  spike.held_at_end = spike.held;
  spike.end = t + 1;
  for (Tick past = run.rise; past <= t; ++past) {
    spike.severity = std::max(spike.severity, severity_of(count(past), spike.record));
  }
  news.alerts.push_back({spike.rise, kept_.told - 1, spike.severity});
  open_ = spike;
  run_.reset();
}

void Watch::read_spike(News& news, Cancel& cancel) {
  Open& spike = *open_;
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
  Open& spike = *open_;
  const double severity = severity_of(count(t), spike.record);
  if (spike.severity > 1 || !(severity > 1)) return;
  spike.severity = severity;
  news.alerts.push_back({spike.rise, kept_.told - 1, severity});
}

// Follows the open spike's top and trough, and says whether `height` starts another.
bool Watch::is_reborn(Tick t, double height) {
  if (std::isnan(height)) return false;
  Open& spike = *open_;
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
  news.spikes.push_back(cut(open_->start, open_->rise, end, open_->base));
  kept_.spans.emplace_back(open_->start, end);
  open_.reset();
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
  const bool is_great = !landing.is_flat || std::abs(landing.level - open_->base) > kGreatChange;
  const Tick end = landing.end.value_or(std::max(open_->rise, next_ - 2 * calm_));
  if (landing.end) {
    close(end, news);
  } else {
    kept_.spans.emplace_back(end, end);
    open_.reset();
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
  const double deviation = habits.caution * std::sqrt(habits.scatter(level));
  if (const auto end = end_above(start, level, deviation)) {
    Tick rise = peak;
    while (rise > start && !(height(rise - 1) < level + deviation)) --rise;
    start = std::max(start, rise - 1);
    news.alerts.push_back({rise, kept_.told - 1, severity_of(count(peak), largest_before(rise))});
    news.spikes.push_back(cut(start, rise, *end, level));
    kept_.spans.emplace_back(start, *end);
  }
  habits_ = usual;
}

void Watch::learn(Cancel& cancel) {
  const Tick first = std::max(kept_.first, next_ - memory_);
  kept_.counts.erase(kept_.counts.begin(), kept_.counts.begin() + (first - kept_.first));
  kept_.first = first;
  auto& spans = kept_.spans;
  spans.erase(spans.begin(), std::find_if(spans.begin(), spans.end(),
                                          [&](const auto& span) { return span.second >= first; }));
  kept_.learnt = next_;
  spans_learnt_ = spans.size();
  run_.reset();

  const Tick fresh = std::max(kept_.fresh, first);
  background::Past past{first, slice(first, next_), quiet(fresh, next_), {}};
  for (const auto& [start, end] : spans) {
    if (end <= fresh) continue;
    const Tick from = std::max(start, fresh);
    past.breaks.push_back(static_cast<int>(end - fresh));
    past.crowding += static_cast<double>(end - from) / static_cast<double>(memory_);
  }
  known_ =
      std::count_if(past.quiet.begin(), past.quiet.end(), [](double x) { return !std::isnan(x); });
  const bool is_grown = next_ - fresh >= memory_ && known_ >= memory_ / 2;
  until_learning_ =
      is_grown ? kMemoriesPerLesson * memory_ : std::max(known_ / 2, kFewestTicks / 2);
  if (known_ < kFewestTicks) return;
  auto [habits, tracker] = background::learn(past, kept_.period, cancel);
  habits_ = std::move(habits);
  tracker_ = tracker;
  level_learnt_ = tracker.filter.state.level;
  tower_ = std::fmax(tower(next_), 0);
}

// Of the last `length` ticks of the open spike.
Watch::Landing Watch::landing(Tick length) const {
  Values heights;
  for (Tick t = next_ - length; t < next_; ++t) heights.push_back(height(t));
  heights = present_of(std::move(heights));
  const std::size_t n = heights.size();
  if (static_cast<Tick>(n) < kFewestTicks) return {false, open_->base, open_->end};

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
          end_above(open_->rise, level,
                    open_->caution *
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

Values Watch::slice(Tick from, Tick to) const {
  return {kept_.counts.begin() + (from - kept_.first), kept_.counts.begin() + (to - kept_.first)};
}

}  // namespace burstkit::monitor
