#include "monitor/watch.hpp"

#include "monitor/evidence.hpp"
#include "numeric/errors.hpp"

namespace burstkit::monitor {
namespace {

constexpr int kLongestWindow = 100'000;
constexpr double kLongestPeriod = 1e6;
constexpr Tick kLastTick = Tick{1} << 62;

constexpr double kFootScore = 0.5;  // too low to pay for a spike, but part of one that follows
// Without a known cycle, a spike must pass the ordinary top by this many deviations.
constexpr double kClearance = 2;
constexpr Tick kOpeningReaches = 2;  // for so long, a stream may prove to have opened with a spike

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
  while (is_open_) {
    const Landing last = landing(std::min(2 * calm_, (next_ - open_.rise) * 3 / 4));
    if (last.is_flat && !last.end && next_ - open_.end < kFewestTicks) {
      settle(last, news, cancel);
    } else {
      close(open_.end, news);
    }
  }
  if (known_ < kOpeningReaches * reach_) look_at_opening(news, cancel);
  learn(cancel);
}

std::optional<Cut> Watch::current(Cancel& cancel) const {
  Watch trial = *this;
  News news;
  trial.take(nullptr, 0, news, cancel);
  const Open& open = trial.open_;
  const std::size_t ended = news.spikes.size();
  std::optional<Cut> whole;
  if (trial.is_open_) whole = trial.cut(open.start, open.rise, ticks(), open.base);
  trial.finish(news, cancel);
  if (whole && news.spikes.size() > ended) return whole;
  if (news.spikes.empty()) return std::nullopt;
  return news.spikes.back();
}

// Reads one more tick, and any that the end of a spike hands back.
void Watch::read(News& news, Cancel& cancel) {
  ++kept_.told;
  while (next_ < kept_.told) {
    if (is_open_) {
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
                         (is_running_ ? run_.before : before).caution(habits_);
    if (!is_running_ && score > kFootScore) {
      run_ = {before, t};
      is_running_ = true;
    }
    if (is_running_) {
      const double gain = evidence_of(score);
      // A jump is not dated by a tick that was a little high just before it.
      if (run_.evidence == 0 || (gain > kSpikePrice && run_.evidence < kSpikePrice / 4)) {
        run_.rise = t;
      }
      run_.evidence = std::max(run_.evidence + gain, 0.0);
      run_.highest = std::max(run_.highest, z);
      if ((is_towering(t) || run_.evidence > kSpikePrice) && is_clear()) {
        open(t, news);
        return;
      }
      const bool is_over = run_.evidence == 0 && !(score > kFootScore);
      if (is_over || t - run_.foot >= reach_) is_running_ = false;
    }
  }
  const Tick age = next_ - kept_.learnt;
  const bool has_moved =
      age > memory_ / 2 && std::abs(tracker_.filter.state.level - level_learnt_) > 2 * kGreatChange;
  const bool is_due = until_learning_ <= 0 || age >= kMemoriesPerLesson * memory_ || has_moved;
  if (!is_due || is_running_) return;
  // Learning forgets the level at the end of a spike, so it waits for some ticks of it.
  if (!kept_.spans.empty() && next_ - settled() < kFewestTicks) return;
  if (known_ < kOpeningReaches * reach_ &&
      static_cast<Tick>(present_of(slice(kept_.first, next_)).size()) >= reach_) {
    look_at_opening(news, cancel);
  }
  learn(cancel);
}

// Whether the run passes what may be the top of an unknown cycle.
bool Watch::is_clear() {
  if (!habits_.profile.empty()) return true;
  Run& run = run_;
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
  const double expected = run_.before.filter.mean() + habits_.cycle(t);
  const double precision = 1 / square(background::kLeastVariation);
  if (evidence_of(habits_.score(habits_.z(count(t)), expected, precision)) < kSpikePrice)
    return false;
  const double now = tower(std::max(run_.foot, t - calm_ / 2));
  tower_ = std::fmax(now, 0);
  return count(t) > now;
}

void Watch::open(Tick t, News& news) {
  const Run& run = run_;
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
  is_open_ = true;
  is_running_ = false;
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
  is_running_ = false;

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

}  // namespace burstkit::monitor
