#include "explain/plausible.hpp"

#include <algorithm>

#include "explain/edges.hpp"

namespace burstkit::explain {
namespace {

// A dip or a plateau must differ from each flank by this share of its size, or of kDeep if less.
constexpr double kLeastShown = 0.4;
constexpr int kFewestFlankTicks = 6;
constexpr int kFlankWidths[] = {1, 3};  // in lengths of the event
// A dip this deep is one even on a spike, where a shallower one only mends the spike's shape.
constexpr double kDeep = 0.7;
// Under a spike that adds this multiple of the level, a step would only mend the spike's shape.
constexpr double kLiftOverSteps = 3;
// A fall of less than this multiple of the spike under it is that spike stopping short.
constexpr double kTailsInStep = 1.3;
constexpr int kShortestCheckedFall = 16;  // ticks in which a spike has not lost half its effect
constexpr double kLowSpike = 1;           // in z
constexpr double kTrendShare = 0.3;       // of the series, over which a spike has half its height
// A longer dip at the first tick is a series that is starting up.
constexpr int kLongestOpeningDip = 3;

// The median of z without its cycles, or missing.
double middle(const Scene& scene, const Range& ticks) {
  Values values;
  const auto [first, last] = ticks.within({0, scene.size()});
  for (int t = first; t < last; ++t) {
    if (!std::isnan(scene.z[t])) values.push_back(scene.z[t] - scene.background.seasonal[t]);
  }
  if (values.empty()) return kMissing;
  return background::quantile(values.data(), values.data() + values.size(), 0.5);
}

bool stands_out(const Scene& scene, const Range& core, double size) {
  const double own = middle(scene, core);
  const double needed = kLeastShown * std::min(std::abs(size), 2 * kDeep);
  const auto lacks = [&](double side) { return (size > 0 ? own - side : side - own) < needed; };
  for (const int widths : kFlankWidths) {
    const int flank = widths * std::max(core.size(), kFewestFlankTicks);
    const double before = middle(scene, {core.first - flank, core.first});
    if (std::isnan(before) && size < 0 && core.size() > kLongestOpeningDip) return false;
    if (lacks(before) || lacks(middle(scene, {core.last, core.last + flank}))) return false;
  }
  return true;
}

bool shows_step(const Scene& scene, const Jump& jump) {
  const auto [first, last] = jump.ticks;
  if (scene.lift[first] > kLiftOverSteps) return false;
  if (jump.size < 0 && -jump.size < kTailsInStep * std::log1p(scene.lift[first - 1])) return false;
  const double before = middle(scene, {first - kFewestFlankTicks, first});
  const double after = middle(scene, {last - 1, last - 1 + kFewestFlankTicks});
  return !((after - before) / jump.size < kLeastShown);
}

// A long tail and a rising level can cancel, and the tail then stands in for the level for ever.
bool shows_fall(const View& view, const Event& spike, double top) {
  const auto effect = [&](int age) { return std::log1p(peak_at(spike.shape, spike.tick + age)); };
  const int left = view.present.last - spike.tick;
  int age = kShortestCheckedFall;
  if (2 * age > left || effect(age) < top / 2) return true;
  while (4 * age <= left && effect(age) > top / 2) age *= 2;
  const auto level = [&](const Range& ticks) {
    const Range seen = ticks.within(view.range);
    const double* const rest = view.rest().data() + view.at(seen.first);
    const double middle_tick = (seen.first + seen.last) / 2.0;
    return background::quantile(Values(rest, rest + seen.size()), 0.5) +
           view.scene.background.drift * middle_tick;
  };
  const double fall = level({spike.tick, spike.tick + kFewestFlankTicks}) -
                      level({spike.tick + age, spike.tick + 2 * age});
  return fall > kLeastShown * (effect(kFewestFlankTicks / 2) - effect(3 * age / 2));
}

// The ticks around a spike's top at which its shape exceeds `level`.
Range above(const Scene& scene, const Event& spike, double level) {
  Range ticks{spike.tick, spike.tick + 1};
  while (ticks.first > 0 && peak_at(spike.shape, ticks.first - 1) > level) --ticks.first;
  while (ticks.last < scene.size() && peak_at(spike.shape, ticks.last) > level) ++ticks.last;
  return ticks;
}

// A low, wide spike may only undo a fall of the level that was overdone.
bool shows_hump(const Scene& scene, const Event& spike, double top) {
  const Range core = above(scene, spike, std::expm1(top / 2));
  return core.size() <= longest_box(scene.background) / 2 || stands_out(scene, core, top / 2);
}

// A line bends in logarithms, and a spike at one end of the series could take that shape.
bool is_trend(const Scene& scene, const Event& spike, double top) {
  const Range core = above(scene, spike, std::expm1(top) / 2);
  return (core.first == 0 || core.last == scene.size()) && core.size() > kTrendShare * scene.size();
}

}  // namespace

bool is_plausible(const View& view, const Event& event) {
  const Scene& scene = view.scene;
  if (event.form == Form::kStep) return shows_step(scene, event.jump);
  if (event.is_lift()) {
    const double top = std::log1p(peak_at(event.shape, event.tick));
    return top > -scene.shift[event.tick] && event.jump.size >= 0 && shows_fall(view, event, top) &&
           !is_trend(scene, event, top) &&
           (top > kLowSpike || event.jump.size > 0 || shows_hump(scene, event, top));
  }

  const Profile profile = profile_of(event, scene.size());
  const double size = profile.at(event.tick);
  Range core{event.tick, event.tick + 1};
  while (profile.at(core.first - 1) / size > 0.5) --core.first;
  while (profile.at(core.last) / size > 0.5) ++core.last;
  if (!stands_out(scene, core, size)) return false;
  if (event.form == Form::kBox && size < -kDeep) return true;
  double net = 0;
  for (int t = profile.first; t < profile.range().last; ++t) {
    net += profile.at(t) * (profile.at(t) + scene.shift[t] + std::log1p(scene.lift[t]));
  }
  return net > 0;
}

}  // namespace burstkit::explain
