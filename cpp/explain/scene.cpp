#include "explain/scene.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace burstkit::explain {
namespace {

constexpr double kNegligibleLift = 0.003;
// A longer tail is faded out over the second half of this, which bounds the work per event.
constexpr int kLongestTail = 16'384;
// The deviation that a large peak adds at its top, and a box per unit of its size. With less, a
// misfit is patched with further events; with more, a second spike hides in the first.
constexpr double kPeakMisfit = 0.2;
constexpr double kBoxMisfit = 0.3;
constexpr double kLeastQuietShare = 0.3;

}  // namespace

double peak_at(const PeakShape& shape, int t) {
  double values[simd::kExplainPadding];
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops).peak(shape, t, 1, values);
  return values[0];
}

Range peak_range(const PeakShape& shape) {
  const double depth = std::max(std::log(shape.height / kNegligibleLift), 1.0);
  const auto ticks = [&](double d) {
    const double distance = (d + std::sqrt(d * (d + 4 * shape.roundness))) / 2;
    return static_cast<int>(std::min<double>(distance, kLongestTail)) + 2;
  };
  const int centre = static_cast<int>(std::lround(shape.centre));
  return {centre - ticks(shape.rise * depth),
          centre + ticks(shape.fall / shape.tail * std::expm1(shape.tail * depth))};
}

Profile profile_of(const Event& event, int n) {
  if (event.form == Form::kStep) return {};
  if (event.form == Form::kBox) return {event.box.first, Values(event.box.size(), event.size)};
  const auto& loops = BURSTKIT_ACTIVE_LOOPS(kExplainLoops);
  const Range range = peak_range(event.shape).within({0, n});
  Values values(range.size() + simd::kExplainPadding);
  loops.peak(event.shape, range.first, range.size(), values.data());
  const int fade = static_cast<int>(event.shape.centre) + kLongestTail / 2;
  for (int t = fade; t < range.last; ++t) {
    values[t - range.first] *= std::max(1 - 2.0 * (t - fade) / kLongestTail, 0.0);
  }
  if (event.sign < 0) {
    loops.log_one_plus(values.data(), range.size(), values.data());
    for (double& value : values) value = -value;
  }
  values.resize(range.size());
  return {range.first, std::move(values)};
}

Scene::Scene(const Values& z, const Background& background)
    : z(z), background(background), unseasonal(z.size()) {}

void Scene::rebuild() {
  lift.assign(size() + simd::kExplainPadding, 0);
  for (Values* values : {&shift, &jumps, &misfit}) values->assign(size(), 0);
  for (int t = 0; t < size(); ++t) unseasonal[t] = std::exp(-background.seasonal[t]);
  for (const Event& event : events) apply(event, 1);
}

void Scene::apply(const Event& event, double weight) {
  const Jump& jump = event.jump;
  for (int t = jump.ticks.first; t < jump.ticks.last; ++t) {
    jumps[t] += weight * jump.size / jump.ticks.size();
  }
  Profile profile = profile_of(event, size());
  const auto [first, last] = profile.range();
  Values& effects = profile.values;
  if (event.is_lift()) {
    for (int t = first; t < last; ++t) {
      const double own = effects[t - first] * (event.follows_cycle ? 1 : unseasonal[t]);
      lift[t] = std::max(lift[t] + weight * own, 0.0);
    }
    effects.resize(effects.size() + simd::kExplainPadding);
    BURSTKIT_ACTIVE_LOOPS(kExplainLoops).log_one_plus(effects.data(), last - first, effects.data());
  } else {
    for (int t = first; t < last; ++t) shift[t] += weight * effects[t - first];
  }
  double top = 1e-9;
  for (const double effect : effects) top = std::max(top, std::abs(effect));
  const double deviation = event.is_lift() ? kPeakMisfit * std::min(top, 1.0) : kBoxMisfit * top;
  const double scale = deviation / square(top);
  for (int t = first; t < last; ++t) {
    misfit[t] = std::max(misfit[t] + weight * square(scale * square(effects[t - first])), 0.0);
  }
}

void Scene::without_events(const Range& range, Values& out) const {
  out.resize(range.size() + simd::kExplainPadding);
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops).log_one_plus(&lift[range.first], range.size(), out.data());
  out.resize(range.size());
  double level = 0;
  for (int t = range.first; t < range.last; ++t) {
    level += jumps[t];
    out[t - range.first] = z[t] - out[t - range.first] - shift[t] - level;
  }
}

Values Scene::quiet() const {
  Values rest;
  without_events({0, size()}, rest);
  const auto is_quiet = [&](int t) { return misfit[t] <= background.scatter(t); };
  int present = 0;
  int kept = 0;
  for (int t = 0; t < size(); ++t) {
    present += !std::isnan(z[t]);
    kept += !std::isnan(z[t]) && is_quiet(t);
  }
  for (int t = 0; kept >= kLeastQuietShare * present && t < size(); ++t) {
    if (!is_quiet(t)) rest[t] = kMissing;
  }
  return rest;
}

}  // namespace burstkit::explain
