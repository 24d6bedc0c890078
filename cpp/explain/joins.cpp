// Which of the fitted parts are one thing to a reader.
#include <algorithm>

#include "explain/layers.hpp"

namespace burstkit::explain {
namespace {

constexpr double kOwnerShare = 0.15;  // of a wave's excess, for a spike to be the wave's top
// Two spikes are one unless the fitted counts between them fall to this share of the lower peak.
constexpr double kValleyShare = 0.75;
// Two dips are one if the shorter is this many times as long as the gap between them.
constexpr int kLengthPerGap = 4;
// A spike and a dip whose lengths are within this factor give up what they take from each other.
constexpr int kLikeLengths = 4;
constexpr int kContextTicks = 32;  // on each side of a part, that hold the level for its gain

// The tick from `from` to `to`, inclusive, with the least value.
int lowest(const Values& values, int from, int to) {
  return std::min_element(values.begin() + from, values.begin() + to + 1) - values.begin();
}

void add_to(Profile& sum, const Profile& other) {
  const Range range{std::min(sum.first, other.first),
                    std::max(sum.range().last, other.range().last)};
  sum.values.insert(sum.values.begin(), sum.first - range.first, 0);
  sum.values.resize(range.size());
  sum.first = range.first;
  for (int t = other.first; t < other.range().last; ++t) sum.values[t - sum.first] += other.at(t);
}

Profile cut(const Profile& profile, const Range& range) {
  const auto first = profile.values.begin() + (range.first - profile.first);
  return {range.first, Values(first, first + range.size())};
}

void join(Part& part, const Part& other) {
  add_to(part.extra, other.extra);
  add_to(part.smooth, other.smooth);
  part.top = part.smooth.top();
  part.is_box &= other.is_box;
  part.is_joined = true;
  part.gain += other.gain;
  part.variance += other.variance;
  part.shapes.insert(part.shapes.end(), other.shapes.begin(), other.shapes.end());
}

}  // namespace

// A wave under large spikes is their shoulders and tails. It is cut at the lowest points between
// them. The waves are the parts from `first_wave` on.
void Layers::share_waves(std::size_t first_wave) {
  for (std::size_t w = parts.size(); w-- > first_wave;) {
    const Part wave = parts[w];
    const double total = wave.extra.total();
    std::vector<Part*> owners;
    for (std::size_t i = 0; i < first_wave; ++i) {
      Part& part = parts[i];
      if (wave.extra.range().holds(part.top) && part.extra.total() > kOwnerShare * total) {
        owners.push_back(&part);
      }
    }
    if (owners.empty()) continue;
    std::sort(owners.begin(), owners.end(), [](auto* a, auto* b) { return a->top < b->top; });
    int first = wave.extra.first;
    for (std::size_t i = 0; i < owners.size(); ++i) {
      const int last = i + 1 == owners.size() ? wave.extra.range().last
                                              : lowest(raised, owners[i]->top, owners[i + 1]->top);
      Part piece;
      piece.extra = cut(wave.extra, {first, last});
      piece.smooth = cut(wave.smooth, {first, last});
      const double share = piece.extra.total() / total;
      piece.gain = share * wave.gain;
      piece.variance = square(share) * wave.variance;
      join(*owners[i], piece);
      first = last;
    }
    parts.erase(parts.begin() + static_cast<std::ptrdiff_t>(w));
  }
}

bool Layers::are_one(const Part& earlier, const Part& later) const {
  if (earlier.kind != later.kind) return false;
  const Range a = visible(earlier);
  const Range b = visible(later);
  if (earlier.kind == Kind::kDip)
    return b.first - a.last <= std::min(a.size(), b.size()) / kLengthPerGap;
  if (b.first > a.last) return false;
  const auto [from, to] = std::minmax(earlier.top, later.top);
  const double valley = raised[lowest(raised, from, to)];
  return valley > kValleyShare * std::min(raised[from], raised[to]);
}

void Layers::join_parts() {
  std::stable_sort(parts.begin(), parts.end(), [](const Part& a, const Part& b) {
    return a.kind != b.kind ? a.kind < b.kind : a.top < b.top;
  });
  std::vector<Part> joined;
  for (Part& part : parts) {
    joined.push_back(std::move(part));
    while (joined.size() > 1 && are_one(joined[joined.size() - 2], joined.back())) {
      join(joined[joined.size() - 2], joined.back());
      joined.pop_back();
    }
  }
  parts = std::move(joined);
  for (Part& part : parts) {
    if (part.is_joined) part.gain = std::max(part.gain, joint_gain(part));
  }
}

// Each event's gain is over a scene that has the others, so their sum understates the whole.
double Layers::joint_gain(const Part& part) const {
  const Range shown = visible(part);
  const Range ticks = Range{shown.first - kContextTicks, shown.last + kContextTicks}.within({0, n});
  Values effects(ticks.size());
  Values white(ticks.size());
  for (int t = ticks.first; t < ticks.last; ++t) {
    const double without = std::max(curves.fitted[t] - part.extra.at(t), 0.0);
    effects[t - ticks.first] =
        std::isnan(scene.z[t]) ? kMissing : std::log1p(curves.fitted[t]) - std::log1p(without);
    white[t - ticks.first] = background.white(t);
  }
  background::Smoother smoother;
  smoother.run(background.noise, effects.data(), white.data(), &background.volatility[ticks.first],
               ticks.size());
  double gain = 0;
  for (int i = 0; i < ticks.size(); ++i)
    gain += square(smoother.errors[i]) * smoother.gains[i].precision / 2;
  return gain;
}

// The parts are in the order of join_parts.
void Layers::cancel_opposites() {
  const auto dips = std::partition_point(
      parts.begin(), parts.end(), [](const Part& part) { return part.kind == Kind::kSpike; });
  for (auto dip = dips; dip != parts.end(); ++dip) {
    const int reach = kLikeLengths * visible(*dip).size();
    auto spike = std::partition_point(
        parts.begin(), dips, [&](const Part& part) { return part.top < dip->top - reach; });
    for (; spike != dips && spike->top <= dip->top + reach; ++spike) {
      if (visible(*spike).size() > reach) continue;
      const auto [first, last] = spike->extra.range().within(dip->extra.range());
      for (int t = first; t < last; ++t) {
        const double common = std::min(spike->extra.at(t), -dip->extra.at(t));
        if (!(common > 0)) continue;
        raised[t] -= spike->smooth.at(t) * common / spike->extra.at(t);
        claimed[t] -= 2 * common;
        for (Part* part : {&*spike, &*dip}) {
          const double kept = 1 - common / std::abs(part->extra.at(t));
          part->extra.values[t - part->extra.first] *= kept;
          part->smooth.values[t - part->extra.first] *= kept;
        }
      }
    }
  }
  for (Part& part : parts) part.top = part.smooth.top();
}

}  // namespace burstkit::explain
