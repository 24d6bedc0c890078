// A series as its background and the events found so far. With counts in units of the offset,
//
//   ln(1 + count[t]) = background[t] + ln(1 + lift[t]) + shift[t] + the sum of jumps[0 .. t]
//
// Spikes add to the lift, so that one on another's tail adds counts. Dips and plateaus multiply.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <numeric>

#include "background/background.hpp"
#include "simd/explain.hpp"

namespace burstkit::explain {

using background::Background;
using background::kMissing;
using background::square;
using background::Values;
using simd::PeakShape;

// The ticks first .. last - 1.
struct Range {
  int first = 0, last = 0;

  [[nodiscard]] int size() const { return last - first; }
  [[nodiscard]] bool holds(int t) const { return first <= t && t < last; }
  [[nodiscard]] bool meets(const Range& other) const {
    return first < other.last && other.first < last;
  }
  [[nodiscard]] Range within(const Range& outer) const {
    const int from = std::clamp(first, outer.first, outer.last);
    return {from, std::clamp(last, from, outer.last)};
  }
};

inline Range around(int t, int reach) { return {t - reach, t + reach + 1}; }

enum class Form : std::uint8_t { kPeak, kBox, kStep };

// A change of level that is spread evenly over `ticks`.
struct Jump {
  Range ticks;
  double size = 0, gain = 0;
};

struct Event {
  Form form = Form::kBox;
  int sign = 1;
  int tick = 0;  // where it stands out most
  Range reach;   // the ticks on which its fit depends
  double gain = 0;
  double margin = -HUGE_VAL;  // by how many nats it beats its price

  // A peak lifts the counts by its shape, or with a sign of -1 divides them by 1 + its shape.
  PeakShape shape{};
  bool follows_cycle = true;  // or else it adds the same counts at any phase
  Eigen::Matrix<double, simd::kEffect, simd::kEffect> curvature;  // of the cost, by lane

  // A box shifts its ticks by `size`.
  Range box;
  double size = 0, information = 0;

  Jump jump;  // a step's, or the new level that a spike leaves

  [[nodiscard]] bool is_lift() const { return form == Form::kPeak && sign > 0; }
};

// Values at consecutive ticks.
struct Profile {
  int first = 0;
  Values values;

  [[nodiscard]] Range range() const { return {first, first + static_cast<int>(values.size())}; }
  [[nodiscard]] double at(int t) const { return range().holds(t) ? values[t - first] : 0; }
  [[nodiscard]] double total() const { return std::accumulate(values.begin(), values.end(), 0.0); }
  // The first tick at which it is furthest from 0.
  [[nodiscard]] int top() const {
    const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    return first + (std::max_element(values.begin(), values.end(), smaller) - values.begin());
  }
};

double peak_at(const PeakShape& shape, int t);
// The ticks at which a shape is not negligible.
Range peak_range(const PeakShape& shape);
// What a spike adds to the lift, before its cycle, or another event to the shift.
Profile profile_of(const Event& event, int n);

class Scene {
 public:
  Scene(const Values& z, const Background& background);

  // Lays the events on the background as it is now fitted.
  void rebuild();
  // With a weight of -1, takes the event away again. `events` is the caller's to keep in step.
  void apply(const Event& event, double weight);

  [[nodiscard]] int size() const { return static_cast<int>(z.size()); }
  // z less the events, up to a constant unless the range starts at 0.
  void without_events(const Range& range, Values& out) const;
  // The same over the whole series, and missing where an event's misfit may exceed the noise.
  [[nodiscard]] Values quiet() const;

  const Values& z;
  const Background& background;
  std::vector<Event> events;
  Values lift, shift, jumps;
  Values misfit;      // the variance that events add, since no shape is exact
  Values unseasonal;  // exp(-cycles)
};

}  // namespace burstkit::explain
