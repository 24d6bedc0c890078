// Cuts a stream of counts into background and spikes, a tick at a time.
//
// Outside a spike, the scores of background/online.hpp add up to evidence, and a spike opens when
// that passes a price, or when a count towers over the history, however gradually it got there.
// Inside a spike the background is held as it was. The spike ends when the counts
// are back there, when they settle at another level, or at the valley before a second spike.
//
// Whenever the habits are learnt, all else is worked out afresh from the counts and the spikes. So
// a `Record` of those is the whole state: the ticks since then are simply read again.
#pragma once

#include <optional>
#include <utility>

#include "background/online.hpp"

namespace burstkit::monitor {

using background::Tick;
using background::Values;

struct Record {
  int window = 0;
  double period = 0;  // 0 for none
  Tick first = 0;     // the tick of counts[0]
  Values counts;
  // The spikes that had ended by `learnt`, as first and last + 1. An empty one is a step.
  std::vector<std::pair<Tick, Tick>> spans;
  Tick fresh = 0;   // the noise is learnt from this tick on
  Tick learnt = 0;  // the habits were learnt from the ticks before this
  Tick told = 0;    // what the ticks before this brought has been reported
};

struct Alert {
  Tick start, tick;
  double severity;
};

// A spike, with what its fit needs.
struct Cut {
  Tick start = 0;
  int rise = 0;  // the place of its first high count
  Values counts;
  double background = 0;
  // A count x varies by about x * unit + (x * variation)^2.
  double unit = 0, variation = 0;
};

struct News {
  std::vector<Cut> spikes;
  std::vector<Alert> alerts;
};

class Watch {
 public:
  // Refuses a record that does not hold together.
  Watch(Record record, Cancel& cancel);

  void take(const double* counts, Tick n, News& news, Cancel& cancel);
  // Ends any open spike.
  void finish(News& news, Cancel& cancel);
  // The spike in progress, up to the latest tick.
  [[nodiscard]] std::optional<Cut> current(Cancel& cancel) const;

  [[nodiscard]] Record record() const;
  [[nodiscard]] double period() const { return kept_.period; }
  [[nodiscard]] Tick ticks() const { return kept_.first + static_cast<Tick>(kept_.counts.size()); }

 private:
  // High ticks that may yet pay for a spike.
  struct Run {
    background::Tracker before;
    Tick foot = 0, rise = 0;
    double evidence = 0, highest = 0;
    double ordinary = background::kMissing;  // worked out when needed
  };
  // An open spike. Heights are of z less the cycle.
  struct Open {
    background::Tracker held, held_at_end;
    Tick start = 0, rise = 0, end = 0, peak = 0;
    double caution = 1, base = 0, top = 0, smooth = 0;
    double saved = 0, most_saved = 0;  // in nats: so far, and up to `end`
    double record = 0, severity = 0;   // the largest count before, and the highest over that
    double trough = HUGE_VAL;          // the lowest `smooth` since the spike faded
    double tower = HUGE_VAL;           // what it towered over, if that opened it
    Tick valley = 0, end_at_valley = 0;
  };
  // Where the counts lie at the end of a spike.
  struct Landing {
    bool is_flat = false;
    double level = 0;
    std::optional<Tick> end;  // of what stands above that level, if anything does
  };

  void read(News& news, Cancel& cancel);
  void read_quiet(News& news, Cancel& cancel);
  bool is_clear();
  bool is_towering(Tick t);
  void open(Tick t, News& news);
  void read_spike(News& news, Cancel& cancel);
  void alert(Tick t, News& news);
  bool is_reborn(Tick t, double height);
  void close(Tick end, News& news);
  void resume(Tick end, const background::Tracker& tracker, Cancel& cancel);
  void settle(const Landing& landing, News& news, Cancel& cancel);
  void look_at_opening(News& news, Cancel& cancel);
  void learn(Cancel& cancel);

  [[nodiscard]] Landing landing(Tick length) const;
  [[nodiscard]] std::optional<Tick> end_above(Tick from, double level, double deviation) const;
  [[nodiscard]] double ordinary_top(Tick before) const;
  [[nodiscard]] double tower(Tick before) const;
  [[nodiscard]] Values quiet(Tick from, Tick to) const;
  [[nodiscard]] double largest_before(Tick t) const;
  [[nodiscard]] Cut cut(Tick start, Tick rise, Tick end, double base) const;
  [[nodiscard]] Values slice(Tick from, Tick to) const;
  [[nodiscard]] double count(Tick t) const { return kept_.counts[t - kept_.first]; }
  [[nodiscard]] double height(Tick t) const { return habits_.z(count(t)) - habits_.cycle(t); }
  [[nodiscard]] Tick settled() const {
    return kept_.spans.empty() ? kept_.first : kept_.spans.back().second;
  }

  Record kept_;  // with the spans since `learnt` too
  std::size_t spans_learnt_ = 0;
  Tick memory_, calm_, reach_, longest_;  // lengths in ticks: see the constructor
  Tick next_ = 0;                         // to be read. It goes back to where a spike ended
  Tick known_ = 0;                        // how many quiet ticks the habits are from
  Tick until_learning_ = 0;               // in ticks that are present
  double level_learnt_ = 0;
  double tower_ = 0;  // as last worked out
  background::Habits habits_;
  background::Tracker tracker_;
  bool is_running_ = false, is_open_ = false;  // whether these two hold anything
  Run run_;
  Open open_;
};

}  // namespace burstkit::monitor
