#include "explain/view.hpp"

#include <algorithm>

namespace burstkit::explain {
namespace {

// Clumping up to this is no more than the noise that logarithms describe well.
constexpr double kMildClumping = 0.1;
constexpr double kLeastCounts = 0.01;  // that a tick is ever expected to have
constexpr int kCountingContext = 60;   // ticks on each side that give the usual rate

}  // namespace

void View::look(const Range& ticks) {
  range = ticks;
  const Background& background = scene.background;
  scene.without_events(range, rest_);
  white_.resize(range.size());
  for (int t = range.first; t < range.last; ++t) {
    rest_[at(t)] -= background.seasonal[t] + background.drift * t;
    white_[at(t)] = background.white(t, 1 + scene.lift[t]) + scene.misfit[t];
  }
  smoother.run(background.noise, rest_.data(), white_.data(), &background.volatility[range.first],
               range.size());
  smoother.inform();
  present = range;
  while (present.size() > 0 && std::isnan(scene.z[present.first])) ++present.first;
  while (present.size() > 0 && std::isnan(scene.z[present.last - 1])) --present.last;
}

Fit View::fit(const Profile& profile, double after) const {
  Fit fit;
  background::State state;
  const auto [first, last] = profile.range();
  for (int t = first; t < last; ++t) {
    const background::Gain& gain = smoother.gains[at(t)];
    const double effect = profile.values[t - first];
    fit.score += effect * smoother.scores[at(t)];
    fit.information += gain.precision * square(advance(state, gain, smoother.memory, effect));
  }
  fit.score += after * smoother.step_scores[at(last)];
  fit.information +=
      smoother.information[at(last)].squared({after - state.level, -state.transient});
  return fit;
}

double View::lone_gain(const Range& ticks, int sign) const {
  double most = 0;
  const auto [first, last] = ticks.within(range);
  for (int t = first; t < last; ++t) {
    const double error = smoother.errors[at(t)];
    if (sign * blip(t).score > 0) most = std::max(most, blip(t).gain());
    if (sign * error > 0) {
      most = std::max(most, square(error) * smoother.gains[at(t)].precision / 2);
    }
  }
  return most;
}

double View::counting_gain(const Event& event) const {
  const Background& background = scene.background;
  const double quantum = background.quantum;
  if (background.dispersion == 0 ||
      std::expm1(background.expected[event.tick]) > background::kManyCounts * quantum) {
    return HUGE_VAL;
  }
  const Range ticks =
      Range{event.reach.first - kCountingContext, event.reach.last + kCountingContext}.within(
          range);
  const Profile profile = profile_of(event, scene.size());
  struct Tick {
    double observed, without, with;  // each is 1 + count, and the last two lack the level
  };
  std::vector<Tick> present;
  Tick total{};
  for (int t = ticks.first; t < ticks.last; ++t) {
    if (std::isnan(scene.z[t])) continue;
    const Range& ramp = event.jump.ticks;
    const double done = std::clamp((t + 1.0 - ramp.first) / std::max(ramp.size(), 1), 0.0, 1.0);
    const double own = event.is_lift() ? 1 + profile.at(t) / (1 + scene.lift[t]) : 1;
    const double shift = done * event.jump.size + (event.is_lift() ? 0 : profile.at(t));
    const double without = std::exp(scene.z[t] - rest_[at(t)]);
    const Tick tick{std::exp(scene.z[t]), without, without * own * std::exp(shift)};
    total = {total.observed + tick.observed, total.without + tick.without, total.with + tick.with};
    present.push_back(tick);
  }
  // The negative binomial's shape, in the units of the counts here.
  const double shape = quantum / std::max(background.clumping - kMildClumping, 1e-6);
  double gain = 0;
  for (const Tick& tick : present) {
    const double least = kLeastCounts * quantum;
    const double without = std::max(tick.without * total.observed / total.without - 1, least);
    const double with = std::max(tick.with * total.observed / total.with - 1, least);
    const double count = tick.observed - 1;
    gain += count * std::log(with / without) -
            (count + shape) * std::log1p((with - without) / (shape + without));
  }
  return gain / (quantum * background.dispersion);
}

}  // namespace burstkit::explain
