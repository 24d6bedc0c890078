// The model of background.hpp, run forwards only. `Habits` are learnt now and then from the latest
// ticks, and a `Tracker` follows the level under them from tick to tick. There is no drift: growth
// shows in the variogram as wander.
#pragma once

#include <algorithm>
#include <cstdint>

#include "background/filter.hpp"
#include "background/scale.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::background {

using Tick = std::int64_t;

constexpr double kLeastVariation = 0.08;  // so that a wiggle in very large counts is no event

struct Habits {
  Scale scale;
  Noise noise;          // without that of counting, and with at least `kLeastVariation`
  double measured = 0;  // the variance of a tick about the level, without either
  double clumping = 1;  // the variance of a count over a Poisson count's, within limits
  double skew = 0;      // the power of the counts, near 0, at which the noise is even on both sides
  double caution = 1;   // divides the scores: for a short history, heavy tails and many events
  double period = 0;    // in ticks
  Tick origin = 0;      // a tick of phase 0
  Values profile;       // of the cycle; empty if none was found
  bool knows_unit = false;  // not while every count has been 0

  [[nodiscard]] double z(double count) const {
    constexpr double kLargest = 1e150;  // so that a count's square is finite
    return std::log(1 + std::min(count / scale.offset, kLargest));
  }
  [[nodiscard]] double cycle(Tick t) const { return profile.empty() ? 0 : interpolate(t); }
  // The variance that counting adds to z where it is `expected`.
  [[nodiscard]] double counting(double expected) const;
  [[nodiscard]] double scatter(double expected) const {
    return noise.scatter() + counting(expected);
  }
  // By how many deviations z is above `expected`. A high score is at most what counting allows.
  [[nodiscard]] double score(double z, double expected, double precision) const;

 private:
  [[nodiscard]] double interpolate(Tick t) const;
};

struct Tracker {
  Filter filter;
  double unrest = 1;  // the recent mean square of the scores
  int low_ticks = 0;  // how many in a row were far too low

  double counted_at = -HUGE_VAL, counting = 0;  // the last variance of counting, and its z

  // Scores a tick and learns from it. The score is without `caution`.
  double take(const Habits& habits, double z, double cycle);
  // Scores a tick and learns nothing.
  double pass(const Habits& habits, double z, double cycle);
  // What divides the scores now.
  [[nodiscard]] double caution(const Habits& habits) const;
  // Of the next tick's prediction, which is `expected`.
  double precision(const Habits& habits, double expected);
};

// The latest ticks of a stream.
struct Past {
  Tick first = 0;
  Values counts;
  Values quiet;  // the last of `counts`, since the level last changed greatly; missing in events
  std::vector<int> breaks;  // rising places in `quiet` before which the level may have jumped
  double crowding = 0;      // the share of a full history that events take
};

struct Learnt {
  Habits habits;
  Tracker tracker;  // ready for the tick after the past
};

// `period` is 0 for none. At least one quiet tick is present.
Learnt learn(const Past& past, double period, Cancel& cancel);

}  // namespace burstkit::background
