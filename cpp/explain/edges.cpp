#include "explain/edges.hpp"

#include <algorithm>

namespace burstkit::explain {
namespace {

// A longer box is two steps, unless it is an outage: a fall to an eighth or less.
constexpr int kLongestBox = 18;
constexpr int kLongestBoxOfCycles = 128;  // two turns of the shortest cycle, up to this
constexpr double kOutageDepth = 2.1;
constexpr int kLongestOutage = 1024;
constexpr int kEdgeRounds = 3;
constexpr int kFewestLevelTicks = 7;  // or an eighth of a short series
constexpr int kWidestRamp = 32;
constexpr double kRampPrice = 4;  // in nats over a step

}  // namespace

int longest_box(const Background& background) {
  return std::clamp(2 * background.shortest_period(), kLongestBox, kLongestBoxOfCycles);
}

// A box is a step less a later one. What the two share is carried from one edge to the other, so
// one pass weighs every place of the free edge.
Event fit_box(const View& view, int edge, bool is_end, int sign) {
  const background::Smoother& smoother = view.smoother;
  const int shallow = longest_box(view.scene.background);
  const bool may_be_outage = sign < 0 && std::abs(view.step(edge).size()) > kOutageDepth / 4;
  const int longest = std::min(may_be_outage ? kLongestOutage : shallow, view.scene.size() / 3);
  Event best;
  best.sign = sign;
  const auto offer = [&](int first, int last, double shared) {
    const Fit start = view.step(first);
    const Fit end = view.step(last);
    const Fit fit{start.score - end.score, start.information + end.information - 2 * shared};
    const bool is_measured = fit.information > 1e-6 * (start.information + end.information);
    if (!is_measured || sign * fit.score <= 0 || fit.gain() <= best.gain) return;
    const bool is_open = first <= view.present.first || last >= view.present.last;
    if (last - first > shallow && (is_open || fit.size() > -kOutageDepth)) return;
    best.box = {first, last};
    best.size = fit.size();
    best.information = fit.information;
    best.gain = fit.gain();
  };
  for (int round = 0; round < kEdgeRounds; ++round, is_end = !is_end) {
    if (is_end) {
      background::State weights = smoother.information[view.at(edge)].times({1, 0});
      for (int first = edge - 1; first >= std::max(edge - longest, view.range.first); --first) {
        weights = smoother.back(view.at(first), weights);
        offer(first, edge, weights.level);
      }
    } else {
      background::State unseen{1, 0};  // the part of the first step that the filter has yet to see
      for (int last = edge + 1; last <= std::min(edge + longest, view.range.last); ++last) {
        advance(unseen, smoother.gains[view.at(last - 1)], smoother.memory, 0);
        offer(edge, last, smoother.information[view.at(last)].times(unseen).level);
      }
    }
    if (best.gain == 0) break;
    edge = is_end ? best.box.first : best.box.last;
  }
  best.tick = best.box.first + best.box.size() / 2;
  best.reach = {best.box.first - 2, best.box.last + 2};
  return best;
}

Fit step_at(const View& view, int t) {
  const int fewest = std::clamp(view.scene.size() / 8, 2, kFewestLevelTicks);
  const bool has_sides = t - view.present.first >= fewest && view.present.last - t >= fewest;
  return has_sides && !std::isnan(view.scene.z[t]) ? view.step(t) : Fit{};
}

Event fit_step(const View& view, int t) {
  Event best;
  best.form = Form::kStep;
  const Fit sharp = step_at(view, t);
  best.jump = {{t, t + 1}, sharp.size(), sharp.gain()};
  double needed = sharp.gain() + kRampPrice;
  for (int width = 2; width <= kWidestRamp; width *= 2) {
    Profile ramp{0, Values(width)};
    for (int i = 0; i < width; ++i) ramp.values[i] = (i + 1.0) / width;
    for (int quarter = 1; quarter <= 3; ++quarter) {
      ramp.first = t - quarter * width / 4;
      if (ramp.first <= view.range.first || ramp.range().last >= view.range.last) continue;
      if (const Fit fit = view.fit(ramp, 1); fit.gain() > needed) {
        needed = fit.gain();
        best.jump = {ramp.range(), fit.size(), fit.gain()};
      }
    }
  }
  best.tick = t;
  best.sign = best.jump.size > 0 ? 1 : -1;
  best.gain = best.jump.gain - (best.jump.ticks.size() > 1 ? kRampPrice : 0);
  best.reach = {best.jump.ticks.first - kFewestLevelTicks,
                best.jump.ticks.last + kFewestLevelTicks};
  return best;
}

}  // namespace burstkit::explain
