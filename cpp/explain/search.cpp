#include "explain/search.hpp"

#include <algorithm>
#include <utility>

#include "explain/edges.hpp"

namespace burstkit::explain {
namespace {

constexpr int kBlockTicks = 2048;
constexpr int kHaloTicks = 384;  // in view on each side of a block
// An event that is left out bends the level for about this many ticks to each side.
constexpr int kInfluence = 80;
constexpr int kMostRounds = 64;
constexpr int kRevisions = 2;
constexpr double kLeastPromise = 0.6;  // as a share of the price; the bank's shapes are rough
constexpr double kJumpPromise = 0.25;  // the same for a new level after a spike, to first order
// A tick is tried again once its promise has grown by this factor, from this share of it if taken.
constexpr double kRetryGrowth = 1.5;
constexpr double kRetryShare = 0.25;
// A spike with less than this share left after two ticks cannot show whether it follows the cycle.
constexpr double kLastingShare = 0.01;
constexpr int kNearby = 3;           // ticks
constexpr double kRivalShare = 0.4;  // of the best promise, for another form to be fitted
constexpr double kOutageFall = 1.5;  // in z, from one tick to the next
constexpr double kNearMiss = 6;      // in nats

// The tick of the range with the highest score.
template <class Score>
int best_tick(const Range& range, Score&& score) {
  int best = range.first;
  for (int t = range.first + 1; t < range.last; ++t) {
    if (score(t) > score(best)) best = t;
  }
  return best;
}

Range influence(const Range& ticks) { return {ticks.first - kInfluence, ticks.last + kInfluence}; }

}  // namespace

Search::Search(Scene& scene, const Prices& prices, Cancel& cancel)
    : scene_(scene),
      prices_(prices),
      cancel_(cancel),
      view_(scene),
      scan_(scene.background),
      fitter_(view_) {}

void Search::run() {
  const int n = scene_.size();
  const int blocks = (n + kBlockTicks - 1) / kBlockTicks;
  const auto edge = [&](int block) { return static_cast<int>(std::int64_t{n} * block / blocks); };
  std::vector<Event> waiting = std::move(scene_.events);
  std::sort(waiting.begin(), waiting.end(),
            [](const Event& a, const Event& b) { return a.tick < b.tick; });
  scene_.events.clear();
  events_.clear();
  auto next = waiting.begin();
  for (int block = 0; block < blocks; ++block) {
    block_ = Range{edge(block) - kHaloTicks, edge(block + 1) + kHaloTicks}.within({0, n});
    inner_ = Range{edge(block), edge(block + 1) + kHaloTicks / 2}.within({0, n});
    for (; next != waiting.end() && next->tick < inner_.last; ++next) events_.push_back(*next);
    is_stale_ = true;
    tried_.assign(block_.size(), 0);
    revise(false);
    add_outages();
    for (int revision = 0; revision < kRevisions && add_events(); ++revision) revise(true);
    // Events in the overlap go on to the next block, which sees more of what follows them.
    const auto later = std::partition(events_.begin(), events_.end(), [&](const Event& event) {
      return event.tick < edge(block + 1);
    });
    scene_.events.insert(scene_.events.end(), events_.begin(), later);
    events_.erase(events_.begin(), later);
  }
}

void Search::apply(const Event& event, double weight) {
  scene_.apply(event, weight);
  is_stale_ = true;
}

void Search::look() {
  if (!std::exchange(is_stale_, false)) return;
  view_.look(block_);
  scan_.run(view_);
  cancel_.poll(100 * block_.size());
}

double Search::promise(int t) const {
  return std::max({scan_.gain(t, 1), scan_.gain(t, -1), step_at(view_, t).gain()});
}

// Events that do not reach each other are taken out together, and share one filtering.
void Search::revise(bool only_crowded) {
  std::vector<Event> waiting;
  std::vector<Event> kept;
  for (std::size_t i = 0; i < events_.size(); ++i) {
    (only_crowded && !is_crowded_[i] ? kept : waiting).push_back(events_[i]);
  }
  // The weakest come first, since they are often patches that a stronger event can do without.
  std::sort(waiting.begin(), waiting.end(),
            [](const Event& a, const Event& b) { return a.gain < b.gain; });
  while (!waiting.empty()) {
    std::vector<Event> taken;
    std::vector<Event> left;
    for (const Event& event : waiting) {
      const auto meets = [&](const Event& other) {
        return influence(event.reach).meets(other.reach);
      };
      (std::any_of(taken.begin(), taken.end(), meets) ? left : taken).push_back(event);
    }
    for (const Event& event : taken) apply(event, -1);
    look();
    std::vector<Event> revised;
    for (const Event& event : taken) {
      const Event again = best_near(event.tick, &event);
      if (again.margin > 0) revised.push_back(again);
    }
    for (const Event& event : revised) apply(event, 1);
    kept.insert(kept.end(), revised.begin(), revised.end());
    waiting = std::move(left);
  }
  events_ = std::move(kept);
  is_crowded_.assign(events_.size(), 0);
}

// A tick near 0 is so far out that it would bend any spike fitted across it, so these come first.
void Search::add_outages() {
  look();
  const std::size_t known = events_.size();
  for (int t = inner_.first; t < inner_.last; ++t) {
    if (view_.smoother.errors[view_.at(t)] > -kOutageFall) continue;
    Event dip = fit_box(view_, t, false, -1);
    prices_.appraise(view_, dip);
    if (dip.margin <= 0 || dip.size > -kOutageFall || !dip.box.holds(t)) continue;
    if (events_.size() > known && events_.back().box.meets(dip.box)) continue;
    events_.push_back(dip);
    is_crowded_.push_back(1);
    t = dip.box.last;
  }
  for (std::size_t i = known; i < events_.size(); ++i) apply(events_[i], 1);
}

// Each round filters once, and takes every event that no stronger candidate of the round reaches.
bool Search::add_events() {
  const std::size_t before = events_.size();
  const double least = kLeastPromise * prices_.base / prices_.sensitivity;
  Values promises(block_.size());
  std::vector<int> candidates;
  std::vector<Range> busy;
  for (int round = 0; round < kMostRounds; ++round) {
    look();
    for (int t = block_.first; t < block_.last; ++t) promises[view_.at(t)] = promise(t);
    candidates.clear();
    for (int t = inner_.first; t < inner_.last; ++t) {
      const double own = promises[view_.at(t)];
      if (own < least * (prices_.is_expected[t] ? kLeastPromise : 1)) continue;
      const auto at = [&](int tick) { return promises[view_.at(tick)]; };
      if (best_tick(around(t, kNearby).within(block_), at) == t) candidates.push_back(t);
    }
    std::stable_sort(candidates.begin(), candidates.end(),
                     [&](int a, int b) { return promises[view_.at(a)] > promises[view_.at(b)]; });
    busy.clear();
    const std::size_t known = events_.size();
    for (const int t : candidates) {
      const double own = promises[view_.at(t)];
      if (own < kRetryGrowth * tried_[view_.at(t)]) continue;
      const auto is_busy = [&](const Range& range) {
        return std::any_of(busy.begin(), busy.end(),
                           [&](auto& other) { return range.meets(other); });
      };
      if (is_busy(around(t, kNearby))) {
        // If it is real, it bends the level too.
        if (own > prices_.base) busy.push_back(influence(around(t, 0)));
        continue;
      }
      const Event event = best_near(t, nullptr);
      if (event.margin > 0) {
        const bool must_wait = is_busy(event.reach);
        busy.push_back(influence(event.reach));
        if (must_wait) continue;
        is_crowded_.push_back(0);
        events_.push_back(event);
      } else if (event.sign > 0 && event.form == Form::kPeak && event.margin > -kNearMiss) {
        near_misses.push_back({event.tick, event.gain});
      }
      const Range done = around(t, 1).within(block_);
      for (int tick = done.first; tick < done.last; ++tick) {
        tried_[view_.at(tick)] = event.margin > 0 ? kRetryShare * std::min(own, event.gain) : own;
      }
    }
    if (events_.size() == known) break;
    for (std::size_t i = known; i < events_.size(); ++i) {
      apply(events_[i], 1);
      for (std::size_t j = 0; j < i; ++j) {
        if (influence(events_[j].reach).meets(events_[i].reach)) is_crowded_[j] = 1;
      }
    }
  }
  return events_.size() > before;
}

Event Search::best_peak(Event start) {
  start.jump = {};
  Event best = fitter_.fit(start);
  const bool is_long = best.sign > 0 && best.gain > kLeastPromise * prices_.base &&
                       peak_at(best.shape, best.tick + 2) > kLastingShare * best.shape.height;
  if (is_long && scene_.background.shortest_period() > 0) {
    Event other = best;
    other.follows_cycle = !best.follows_cycle;
    other.shape.height *= std::pow(scene_.unseasonal[best.tick], best.follows_cycle ? -1 : 1);
    if (other = fitter_.fit(other); other.gain > best.gain) best = std::move(other);
  }
  prices_.appraise(view_, best);
  if (best.sign > 0 && best.margin > 0) {
    Event lasting = fitter_.with_jump(best, kJumpPromise * prices_.base);
    if (lasting.gain > 0 && step_at(view_, lasting.jump.ticks.first).information > 0) {
      prices_.appraise(view_, lasting);
      if (lasting.margin > best.margin) best = std::move(lasting);
    }
  }
  return best;
}

Event Search::best_near(int t, const Event* previous) {
  Event best;
  const auto offer = [&](Event event) {
    if (event.form != Form::kPeak) prices_.appraise(view_, event);
    if (event.margin > best.margin) best = std::move(event);
  };
  const Range nearby = around(t, kNearby).within(block_);
  const double rival =
      kRivalShare * promise(best_tick(nearby, [&](int tick) { return promise(tick); }));
  if (previous != nullptr && previous->form == Form::kPeak) offer(best_peak(*previous));
  if (previous != nullptr && previous->form == Form::kBox) {
    offer(fit_box(view_, std::max(previous->box.first, block_.first), false, previous->sign));
  }
  for (const int sign : {1, -1}) {
    const int tick = best_tick(nearby, [&](int at) { return scan_.gain(at, sign); });
    if (scan_.gain(tick, sign) <= rival) continue;
    offer(fit_box(view_, tick, false, sign));
    // A refit that already beats the bank needs no second start.
    if (best.form == Form::kPeak && best.gain > scan_.gain(tick, sign)) continue;
    offer(best_peak(scan_.peak(tick, sign)));
  }
  const int tick = best_tick(nearby, [&](int at) { return step_at(view_, at).gain(); });
  if (const Fit step = step_at(view_, tick); step.gain() > rival) {
    const int sign = step.score > 0 ? 1 : -1;
    offer(fit_step(view_, tick));
    offer(fit_box(view_, tick, false, sign));
    offer(fit_box(view_, tick, true, -sign));
  }
  cancel_.poll(10'000);
  return best;
}

}  // namespace burstkit::explain
