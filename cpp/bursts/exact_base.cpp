// For a fixed path the score is base * stretched + constant - n ln(base). Without the logarithm,
// the minimum over paths is concave and piecewise linear in the base, so on an interval it lies
// above its chord. Intervals are probed where the lines of their two ends cross, and dropped once
// the chord shows that they cannot win.
#include <algorithm>
#include <cmath>
#include <queue>

#include "bursts/search.hpp"

namespace burstkit::bursts {
namespace {

// Differences below these are rounding. Smaller ones cost probes that can find nothing.
constexpr double kSameBase = 1e-12;   // as a share
constexpr double kSameScore = 1e-13;  // per delay
constexpr double kSameSlope = 1e-14;  // as a share
// How far a losing scale's bound is raised from the rival's score towards its own best. More costs
// probes here, and prunes more of the neighbouring scales.
constexpr double kBoundShare = 0.7;

struct Interval {
  Probe low, high;
  double bound;

  bool operator<(const Interval& other) const { return bound > other.bound; }
};

double chord_bound(const Scorer& scorer, const Probe& low, const Probe& high) {
  const double fall = (low.saving - high.saving) / (high.base - low.base);
  const double base = std::clamp(scorer.count / (scorer.total + fall), low.base, high.base);
  return scorer.plain_score(base) - high.saving - fall * (high.base - base);
}

// NaN if no other path can lie between the two.
double crossing(const Scorer& scorer, const Probe& low, const Probe& high) {
  const double width = high.base - low.base;
  const double rise = low.saving - high.saving - (high.stretched - scorer.total) * width;
  const double turn = low.stretched - high.stretched;
  const double base = low.base + rise / turn;
  const double margin = kSameBase * base;
  return turn > 0 && base > low.base + margin && base < high.base - margin ? base : NAN;
}

}  // namespace

double lowest_base(const Scorer& scorer, double scale) {
  const double highest = scorer.count / scorer.total;
  // Below the second limit every delay prefers level 1, and one level less on a higher base wins.
  return std::max({highest * std::pow(scale, -scorer.rules.max_level),
                   std::log(scale) / (scale - 1) / scorer.longest,
                   kLeastBase * std::max(highest, 1.0)});
}

Optimum refitted(const Scorer& scorer, const Probe& probe, double scale) {
  const double n = scorer.count;
  const double ratio = probe.base * probe.stretched / n;
  return {n / probe.stretched, scale, probe.score - n * (ratio - 1 - std::log(ratio)), HUGE_VAL};
}

Optimum exact_base(Scorer& scorer, double scale, double rival) {
  const double n = scorer.count;
  const double highest = n / scorer.total;
  const double lowest = lowest_base(scorer, scale);
  Optimum best{highest, scale, scorer.plain_score(highest), HUGE_VAL};
  const auto consider = [&](const Probe& probe) {
    const Optimum fit = refitted(scorer, probe, scale);
    if (fit.score < best.score) best = fit;
  };
  std::priority_queue<Interval> open;
  const auto add = [&](const Probe& low, const Probe& high) {
    if (low.base < high.base) open.push({low, high, chord_bound(scorer, low, high)});
  };
  const auto worth_probing = [&] {
    const double target =
        best.score > rival ? rival + kBoundShare * (best.score - rival) : best.score;
    return !open.empty() && open.top().bound < target - kSameScore * n;
  };

  std::vector<double> bases(Scorer::kLanes);
  for (std::size_t i = 0; i < bases.size(); ++i) {
    // Denser towards the mean rate, where the optimum usually is.
    const double share = 1 - static_cast<double>(i) / (Scorer::kLanes - 1);
    bases[i] = highest * std::pow(std::min(lowest / highest, 1.0), share * std::sqrt(share));
  }
  std::vector<Probe> probes = scorer.probe(bases, scale);
  for (std::size_t i = 0; i < probes.size(); ++i) {
    consider(probes[i]);
    if (i > 0) add(probes[i - 1], probes[i]);
  }
  while (worth_probing()) {
    std::vector<Interval> chosen;
    bases.clear();
    while (bases.size() < Scorer::kLanes && worth_probing()) {
      const double base = crossing(scorer, open.top().low, open.top().high);
      if (!std::isnan(base)) {
        chosen.push_back(open.top());
        bases.push_back(base);
      }
      open.pop();
    }
    probes = scorer.probe(bases, scale);
    for (std::size_t i = 0; i < probes.size(); ++i) {
      consider(probes[i]);
      const Interval& parent = chosen[i];
      // The same slope as an end means the same line: the interval holds nothing new.
      if (probes[i].stretched >= parent.low.stretched * (1 - kSameSlope) ||
          probes[i].stretched <= parent.high.stretched * (1 + kSameSlope)) {
        continue;
      }
      add(parent.low, probes[i]);
      add(probes[i], parent.high);
    }
  }
  best.bound = open.empty() ? best.score : std::min(best.score, open.top().bound);
  return best;
}

}  // namespace burstkit::bursts
