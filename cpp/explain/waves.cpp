#include "explain/waves.hpp"

#include <algorithm>
#include <cstdio>

#include "explain/tune.hpp"

namespace burstkit::explain {
namespace {

constexpr double kLeastSwing = 1;  // up and then down, as a logarithm
// A series that opens by falling this far opens on a wave. Less is a decline.
constexpr double kLeastOpeningFall = 2.3;
constexpr double kLeastSmoothShare = 0.6;  // of its rise or of its fall
constexpr double kFootShare = 0.1;  // of a swing, within which the curve is level again
// A wave must be too quick or too tall for the wander. It scores what its two swings would gain as
// steps of the level's random walk, and this much for each unit of the smaller.
TUNE(kNatsPerSwing, 3);
TUNE(kWavePrice, 9);
TUNE(kWaveDebug, 0);
// For its gain, wander counts as noise that lasts this many ticks.
constexpr double kWanderMemory = 8;

// Valleys and tops by turns, each at least kLeastSwing from the last. The first is a valley, or -1
// if the curve opens by falling.
std::vector<int> turning_points(const Values& curve) {
  std::vector<int> turns;
  int low = 0;
  int high = 0;
  int direction = 0;
  for (int t = 1; t < static_cast<int>(curve.size()); ++t) {
    if (curve[t] > curve[high]) high = t;
    if (curve[t] < curve[low]) low = t;
    if (direction <= 0 && curve[t] - curve[low] >= kLeastSwing) {
      turns.push_back(low);
      direction = 1;
      high = t;
    } else if (direction >= 0 && curve[high] - curve[t] >= kLeastSwing) {
      if (direction == 0) turns.push_back(-1);
      turns.push_back(high);
      direction = -1;
      low = t;
    }
  }
  if (direction < 0) turns.push_back(low);
  return turns;
}

// The first tick from the top towards the valley at which the curve has all but arrived.
int foot(const Values& curve, int top, int valley) {
  const double level = curve[valley] + kFootShare * (curve[top] - curve[valley]);
  int t = top;
  while (t != valley && curve[t] > level) t += valley > top ? 1 : -1;
  return t;
}

}  // namespace

std::vector<Wave> find_waves(const Values& curve, const Values& stepped, bool is_from_nothing, const Background& background, double sensitivity) {
  const background::Noise noise = background.typical_noise();
  const std::vector<int> turns = turning_points(curve);
  std::vector<Wave> waves;
  for (std::size_t i = 0; i + 2 < turns.size(); i += 2) {
    const int top = turns[i + 1];
    const bool is_opening = turns[i] < 0;
    const int first = is_opening ? 0 : foot(curve, top, turns[i]);
    const int last = foot(curve, top, turns[i + 2]);
    const double fall = curve[top] - curve[last];
    const double rise = is_opening ? fall : curve[top] - curve[first];
    if (is_opening && !is_from_nothing && fall < kLeastOpeningFall) continue;
    const double smooth_fall = fall - (stepped[top] - stepped[last]);
    const double smooth_rise = is_opening ? 0 : rise - (stepped[top] - stepped[first]);
    if (std::max(smooth_fall / fall, smooth_rise / rise) < kLeastSmoothShare) continue;
    const auto nats = [&](double swing, int ticks) {
      return square(swing) / (2 * noise.wander * std::max(ticks, 1) + 4 * noise.scatter());
    };
    const double score = nats(fall, last - top) + (is_opening ? 0 : nats(rise, top - first)) +
                         kNatsPerSwing * std::min(rise, fall);
    if (kWaveDebug > 0) std::printf("wave %d %d %d rise %.2f fall %.2f score %.1f\n", first, top, last, rise, fall, score);
    if (score * sensitivity < kWavePrice) continue;

    Wave wave{{first, Values(last - first + 1)}, 0};
    const double start = curve[top] - rise;
    for (int t = first; t <= last; ++t) {
      const double line = start + (curve[last] - start) * (t - first) / (last - first);
      wave.gain += square(wave.rise.values[t - first] = std::max(curve[t] - line, 0.0));
    }
    wave.gain /= 2 * noise.spectrum(1 / kWanderMemory);
    waves.push_back(std::move(wave));
  }
  return waves;
}

}  // namespace burstkit::explain
