#include "explain/waves.hpp"

#include <algorithm>
#include <optional>

namespace burstkit::explain {
namespace {

// A wave goes up and then down by a swing, as a logarithm. Large waves are taken first, so
// that their ripples do not cut them up.
struct Size {
  double swing;
  bool takes_steps;  // on its flanks
};
constexpr Size kSizes[] = {{1, true}, {0.6, false}};
constexpr double kMostStepped = 0.4;  // the share of its rise, or else of its fall, made by steps

// A series that opens by falling this far opens on a wave. Less is a decline.
constexpr double kLeastOpeningFall = 2.3;
constexpr double kHalvingShare = 0.4;  // of that fall, by when it has halved; a line takes longer
// A fall that goes on past this share of the series is a decline, unless it halves in so many
// ticks.
constexpr double kSettledShare = 0.5;
constexpr double kSlowestHalving = 20;
constexpr double kFootShare = 0.1;      // of a swing, within which the curve is level again
constexpr double kMostLopsided = 1.75;  // one swing over the other; the rest is growth or decline
// A valley must last. The curve is smoothed over this share of its length, up to so many ticks.
constexpr double kSmoothingShare = 0.005;
constexpr double kMostSmoothing = 2;
// A wave must be too quick or too tall for the wander. It scores what its two swings would gain as
// steps of the level's random walk, and this much for each unit of the smaller.
constexpr double kNatsPerSwing = 3;
constexpr double kWavePrice = 8.2;
// For its gain, wander counts as noise that lasts this many ticks.
constexpr double kWanderMemory = 8;

// Valleys and tops by turns, each at least `swing` from the last. The first is a valley, or -1 if
// the curve opens by falling.
std::vector<int> turning_points(const Values& curve, double swing) {
  std::vector<int> turns;
  int low = 0;
  int high = 0;
  int direction = 0;
  for (int t = 1; t < static_cast<int>(curve.size()); ++t) {
    if (curve[t] > curve[high]) high = t;
    if (curve[t] < curve[low]) low = t;
    if (direction <= 0 && curve[t] - curve[low] >= swing) {
      turns.push_back(low);
      direction = 1;
      high = t;
    } else if (direction >= 0 && curve[high] - curve[t] >= swing) {
      if (direction == 0) turns.push_back(-1);
      turns.push_back(high);
      direction = -1;
      low = t;
    }
  }
  if (direction < 0) turns.push_back(low);
  return turns;
}

// The first tick from the top towards the valley at which the curve has all but arrived, or has
// fallen by `most`.
int foot(const Values& curve, int top, int valley, double most) {
  const double level = curve[top] - std::min((1 - kFootShare) * (curve[top] - curve[valley]), most);
  int t = top;
  while (t != valley && curve[t] > level) t += valley > top ? 1 : -1;
  return t;
}

struct WaveSearch {
  // The wave between two valleys of `outline`, if it is one.
  [[nodiscard]] std::optional<Wave> between(const Values& outline, int before, int top, int after,
                                            const Size& size) const {
    const bool is_opening = before < 0;
    const double higher = std::max(outline[after], is_opening ? -HUGE_VAL : outline[before]);
    const double most = kMostLopsided * (outline[top] - higher);
    const int first = is_opening ? 0 : foot(outline, top, before, most);
    const int last = foot(outline, top, after, most);
    const double fall = outline[top] - outline[last];
    const double rise = is_opening ? fall : outline[top] - outline[first];
    if (is_opening && fall < (is_from_nothing ? kSizes[0].swing : kLeastOpeningFall)) return {};
    if (is_opening && !is_from_nothing) {
      double ticks = kHalvingShare * (last - top);
      if (last > kSettledShare * static_cast<double>(outline.size()))
        ticks = std::min(ticks, kSlowestHalving);
      if (outline[top + static_cast<int>(ticks)] > outline[top] - std::log(2)) return {};
    }
    const double stepped_fall = (stepped[top] - stepped[last]) / fall;
    const double stepped_rise = is_opening ? 1 : (stepped[top] - stepped[first]) / rise;
    if (size.takes_steps ? std::min(stepped_fall, stepped_rise) > kMostStepped
                         : stepped_fall != 0 || stepped_rise != 0) {
      return {};
    }
    const auto nats = [&](double swing, int ticks) {
      return square(swing) / (2 * noise.wander * std::max(ticks, 1) + 4 * noise.scatter());
    };
    const double score = nats(fall, last - top) + (is_opening ? 0 : nats(rise, top - first)) +
                         kNatsPerSwing * std::min(rise, fall);
    if (score * sensitivity < kWavePrice) return {};

    Wave wave{{first, Values(last - first + 1)}, 0};
    const double start = outline[top] - rise;
    for (int t = first; t <= last; ++t) {
      const double line = start + (outline[last] - start) * (t - first) / (last - first);
      wave.gain += square(wave.rise.values[t - first] = std::max(curve[t] - line, 0.0));
    }
    wave.gain /= 2 * noise.spectrum(1 / kWanderMemory);
    return wave;
  }

  const Values& curve;
  const Values& stepped;
  bool is_from_nothing;
  background::Noise noise;
  double sensitivity;
};

}  // namespace

std::vector<Wave> find_waves(const Values& curve, const Values& stepped, bool is_from_nothing,
                             const Background& background, double sensitivity) {
  const double span = std::min(kSmoothingShare * static_cast<double>(curve.size()), kMostSmoothing);
  const WaveSearch search{curve, stepped, is_from_nothing, background.typical_noise(), sensitivity};
  std::vector<Wave> waves;
  const Values outline = background::running_mean(curve, span, 0, 0);
  for (const Size& size : kSizes) {
    const std::vector<int> turns = turning_points(outline, size.swing);
    for (std::size_t i = 0; i + 2 < turns.size(); i += 2) {
      std::optional<Wave> wave =
          search.between(outline, turns[i], turns[i + 1], turns[i + 2], size);
      const auto overlaps = [&](const Wave& other) {
        return wave->rise.range().within(other.rise.range()).size() > 1;
      };
      if (!wave || std::any_of(waves.begin(), waves.end(), overlaps)) continue;
      waves.push_back(std::move(*wave));
    }
  }
  return waves;
}

}  // namespace burstkit::explain
