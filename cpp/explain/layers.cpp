#include "explain/layers.hpp"

#include <algorithm>
#include <numeric>

#include "explain/peaks.hpp"
#include "explain/waves.hpp"

namespace burstkit::explain {
namespace {

// Under an event the level is read from its two sides: the misfit counts this many times.
constexpr double kLevelMisfit = 16;
constexpr int kWidestStep = 8;       // in ticks
constexpr double kWaveFloor = 0.3;   // in counts, added to the level before waves are measured
constexpr double kWaveSpread = 0.1;  // of a wave's excess, beyond a doubt of its background
constexpr double kWaveBackgroundDoubt = 0.3;
// An event lasts while it exceeds one deviation of the noise, within these shares of the level.
constexpr double kLeastVisible = 0.05;
constexpr double kMostVisible = 0.5;
constexpr double kBegunShare = 0.005;  // of its top, before which it has not begun

}  // namespace

bool is_step(const Jump& jump) { return jump.ticks.size() > 0 && jump.ticks.size() <= kWidestStep; }

Layers::Layers(const Scene& scene, bool is_from_nothing, double sensitivity)
    : scene(scene),
      background(scene.background),
      is_from_nothing(is_from_nothing),
      n(scene.size()) {
  fit_level();
  for (const Event& event : scene.events) {
    if (event.form != Form::kStep) parts.push_back(part_of(event));
    background.poll();
  }
  const std::size_t first_wave = parts.size();
  take_waves(sensitivity);
  background.poll();
  lay_out();
  background.poll();
  share_waves(first_wave);
  join_parts();
  cancel_opposites();
}

void Layers::fit_level() {
  Values rest;
  scene.without_events({0, n}, rest);
  Values white(n);
  for (int t = 0; t < n; ++t) {
    rest[t] -= background.seasonal[t] + background.drift * t;
    white[t] = background.white(t) + kLevelMisfit * scene.misfit[t];
  }
  background::Smoother smoother;
  background.poll();
  smoother.run(background.noise, rest.data(), white.data(), background.volatility.data(), n);
  background.poll();
  usual = smoother.level();
  double steps = 0;
  for (int t = 0; t < n; ++t) {
    steps += scene.jumps[t];
    const double middle = std::exp(usual[t] + background.drift * t + steps);
    // The mean of the counts lies above the exponential of the mean of z.
    const double mean = middle * (1 + background.scatter(t) / 2);
    usual[t] = std::min(mean, middle + std::max(middle - 1, 0.0) / 2);
  }
}

Part Layers::part_of(const Event& event) const {
  Part part;
  part.kind = event.sign > 0 ? Kind::kSpike : Kind::kDip;
  part.extra = part.smooth = profile_of(event, n);
  part.is_box = event.form == Form::kBox;
  part.gain = event.gain - event.jump.gain;
  double exposure = 0;
  for (int t = part.extra.first; t < part.extra.range().last; ++t) {
    double& smooth = part.smooth.values[t - part.extra.first];
    const double cycle = 1 / scene.unseasonal[t];
    const double under = usual[t] * (1 + scene.lift[t]);
    exposure += under * cycle * (event.sign > 0 ? std::exp(event.size) : 1);
    // Events that multiply the same tick share what they do together.
    const double shift = scene.shift[t];
    const double per_shift = shift == 0 ? under : under * std::expm1(shift) / shift;
    smooth *= event.is_lift() ? usual[t] : per_shift;
    part.extra.values[t - part.extra.first] = smooth * (event.follows_cycle ? cycle : 1);
  }
  part.top = part.smooth.top();
  part.variance = part.is_box ? square(exposure) / event.information
                              : square(total_spread(event, n) * part.extra.total());
  if (event.is_lift()) {
    part.shapes.push_back(event.shape);
    part.shapes[0].height *= usual[event.tick];
  }
  return part;
}

void Layers::take_waves(double sensitivity) {
  const double floor = std::max(kWaveFloor * background.quantum, kWaveFloor / 2);
  Values steps(n);
  for (const Event& event : scene.events) {
    const auto [first, last] = event.jump.ticks;
    for (int t = first; is_step(event.jump) && t < last; ++t) {
      steps[t] += event.jump.size / (last - first);
    }
  }
  std::partial_sum(steps.begin(), steps.end(), steps.begin());
  Values curve(n);
  for (int t = 0; t < n; ++t) curve[t] = std::log(std::max(usual[t] - 1, 0.0) + floor);
  for (const Wave& wave : find_waves(curve, steps, is_from_nothing, background, sensitivity)) {
    waves.push_back(wave.rise.range());
    Part part;
    part.extra = part.smooth = wave.rise;
    part.gain = wave.gain;
    double under = 0;
    for (int t = wave.rise.first; t < wave.rise.range().last; ++t) {
      const double level = std::max(usual[t] - 1, 0.0);
      const double smooth = std::min(-(level + floor) * std::expm1(-wave.rise.at(t)), level);
      part.smooth.values[t - wave.rise.first] = smooth;
      part.extra.values[t - wave.rise.first] = smooth / scene.unseasonal[t];
      usual[t] -= smooth;
      under += level - smooth;
    }
    part.top = part.smooth.top();
    part.variance = square(kWaveBackgroundDoubt * under) + square(kWaveSpread * part.extra.total());
    parts.push_back(std::move(part));
  }
}

void Layers::lay_out() {
  curves.level = curves.background = claimed = Values(n);
  for (int t = 0; t < n; ++t) {
    curves.level[t] = std::max(usual[t] - 1, 0.0);
    curves.background[t] = std::max(usual[t] / scene.unseasonal[t] - 1, 0.0);
  }
  curves.fitted = curves.background;
  raised = usual;
  for (const Part& part : parts) {
    for (int t = part.extra.first; t < part.extra.range().last; ++t) {
      curves.fitted[t] += part.extra.at(t);
      claimed[t] += std::abs(part.extra.at(t));
      if (part.kind == Kind::kSpike) raised[t] += part.smooth.at(t);
    }
  }
  for (double& count : curves.fitted) count = std::max(count, 0.0);
}

Range Layers::visible(const Part& part) const {
  const double top = std::abs(part.smooth.at(part.top));
  const auto shows = [&](int t) {
    const double share = std::clamp(std::sqrt(background.scatter(t)), kLeastVisible, kMostVisible);
    return std::abs(part.smooth.at(t)) > std::min(share * usual[t], top / 3);
  };
  Range range{part.top, part.top + 1};
  const auto has_begun = [&](int t) { return std::abs(part.smooth.at(t)) > kBegunShare * top; };
  while (range.first > 0 && shows(range.first - 1) && has_begun(range.first - 1)) --range.first;
  while (range.last < n && shows(range.last)) ++range.last;
  return range;
}

}  // namespace burstkit::explain
