#include "bursts/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace burstkit::bursts {

Envelope::Curve Envelope::blend(const Curve& a, const Curve& b, double share_of_b) {
  // `next` is the first knot at or after u.
  const auto at = [](const Curve& curve, std::size_t next, double u) {
    if (next == curve.size()) return 0.0;
    const Knot after = curve[next];
    if (after.u == u) return after.saving;
    const Knot before = curve[next - 1];
    return after.saving + (before.saving - after.saving) * ((after.u - u) / (after.u - before.u));
  };
  Curve mixed;
  mixed.reserve(a.size() + b.size());
  for (std::size_t i = 0, j = 0; i < a.size() || j < b.size();) {
    const double in_a = i < a.size() ? a[i].u : HUGE_VAL;
    const double in_b = j < b.size() ? b[j].u : HUGE_VAL;
    const double u = std::min(in_a, in_b);
    mixed.push_back({u, (1 - share_of_b) * at(a, i, u) + share_of_b * at(b, j, u)});
    if (in_a == u) ++i;
    if (in_b == u) ++j;
  }
  return mixed;
}

// Of knots in order of u and then saving, up to the first that saves nothing.
Envelope::Curve Envelope::lower_hull(const Curve& knots) {
  Curve hull;
  for (const Knot& knot : knots) {
    if (!hull.empty() && knot.saving >= hull.back().saving) continue;
    for (; hull.size() > 1; hull.pop_back()) {
      const Knot before = hull[hull.size() - 2];
      const double share = (knot.u - hull.back().u) / (knot.u - before.u);
      if (hull.back().saving < knot.saving + share * (before.saving - knot.saving)) break;
    }
    hull.push_back(knot);
  }
  return hull;
}

Envelope::Curve Envelope::curve_at(double c) const {
  const auto above = curves_.lower_bound(c);
  if (above == curves_.end()) {
    const double most = c * scorer_.count - scorer_.rules.climb;
    return most > 0 ? Curve{{0, most}, {1 / scorer_.shortest, 0}} : Curve{{0, 0}};
  }
  if (above->first == c) return above->second;
  if (above == curves_.begin()) return blend({{0, 0}}, above->second, c / above->first);
  const auto below = std::prev(above);
  return blend(below->second, above->second, (c - below->first) / (above->first - below->first));
}

// u / base, for each level that some base worth trying can reach.
std::vector<double> Envelope::factors(double scale) const {
  std::vector<double> found;
  double room = scorer_.longest / scorer_.shortest;
  double factor = (scale - 1) / std::log(scale);
  for (int level = 1; level <= scorer_.rules.max_level && room > 1; ++level) {
    found.push_back(factor);
    factor *= scale;
    room /= scale;
  }
  return found;
}

// Between knots the bound is slope * base + constant - n ln(base). Each minimum lies in the piece
// where it stops falling.
Envelope::Bound Envelope::bound(double scale) {
  const std::vector<double> factor = factors(scale);
  if (factor.empty() || !std::isfinite(factor.back() * scorer_.total)) return {-HUGE_VAL, {}};
  const Curve curve = curve_at(std::log(scale));
  const std::size_t levels = factor.size();
  const double highest = scorer_.count / scorer_.total;
  const double lowest = std::min(lowest_base(scorer_, scale), highest);
  std::vector<double> fall(curve.size(), 0);  // of the saving, from each knot to the next
  for (std::size_t i = 0; i + 1 < curve.size(); ++i) {
    fall[i] = (curve[i].saving - curve[i + 1].saving) / (curve[i + 1].u - curve[i].u);
  }
  std::vector<std::size_t> piece(levels, 0);
  const auto end_of_piece = [&](std::size_t j) {
    return piece[j] + 1 < curve.size() ? curve[piece[j] + 1].u / factor[j] : HUGE_VAL;
  };
  std::vector<double> ends(levels);  // the base at which each level leaves its piece
  for (std::size_t j = 0; j < levels; ++j) ends[j] = end_of_piece(j);
  std::vector<std::pair<double, double>> minima;  // score and base
  bool was_falling = true;
  for (double from = lowest;;) {
    double to = highest;
    double slope = scorer_.total;
    for (std::size_t j = 0; j < levels; ++j) {
      for (; ends[j] <= from; ends[j] = end_of_piece(j)) ++piece[j];
      to = std::min(to, ends[j]);
      slope += fall[piece[j]] * factor[j];
    }
    const double flat = scorer_.count / slope;
    if ((flat >= from || was_falling) && (flat <= to || to == highest)) {
      const double base = std::clamp(flat, from, to);
      double score = scorer_.plain_score(base);
      for (std::size_t j = 0; j < levels; ++j) {
        const std::size_t i = piece[j];
        if (i + 1 < curve.size())
          score -= curve[i].saving - fall[i] * (base * factor[j] - curve[i].u);
      }
      minima.emplace_back(score, base);
    }
    if (to >= highest) break;
    was_falling = flat > to;
    from = to;
  }
  scorer_.poll(static_cast<Index>(curve.size() * levels * levels));
  if (minima.empty()) return {-HUGE_VAL, {}};  // a slope overflowed
  std::sort(minima.begin(), minima.end());
  minima.resize(std::min(minima.size(), Scorer::kLanes));
  Bound found{minima.front().first, {}};
  for (const auto& minimum : minima) found.bases.push_back(minimum.second);
  return found;
}

Optimum Envelope::tighten(double scale, const std::vector<double>& bases) {
  const double c = std::log(scale);
  const std::vector<double> factor = factors(scale);
  Curve knots = curve_at(c);
  const double barren = knots.back().u;  // from here on, nothing is saved
  const auto known = static_cast<Index>(knots.size());
  std::vector<Probe> probes;
  std::vector<Line> lines;
  std::vector<std::size_t> owners;
  for (const double base : bases) {
    const auto levels = static_cast<std::size_t>(
        std::count_if(factor.begin(), factor.end(), [&](double f) { return base * f < barren; }));
    // The first base is always scored, and others while they fit in its pass.
    if (!probes.empty() && lines.size() + levels > Scorer::kLanes) break;
    for (std::size_t j = 0; j < levels; ++j) {
      knots.push_back({base * factor[j], 0});
      lines.push_back({base * factor[j] * c, -c});
      owners.push_back(probes.size());
    }
    probes.push_back({base, scorer_.plain_score(base), 0, scorer_.total});
  }
  scorer_.passes += static_cast<Index>(probes.size());
  const std::vector<Saving> savings = scorer_.savings(lines);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    knots[known + i].saving = savings[i].nats;
    probes[owners[i]].add(lines[i], savings[i]);
  }
  std::sort(knots.begin(), knots.end(), [](const Knot& a, const Knot& b) {
    return std::pair(a.u, a.saving) < std::pair(b.u, b.saving);
  });
  curves_[c] = lower_hull(knots);
  Optimum best{0, scale, HUGE_VAL, -HUGE_VAL};
  for (const Probe& probe : probes) {
    const Optimum fit = refitted(scorer_, probe, scale);
    if (fit.score < best.score) best = fit;
  }
  return best;
}

}  // namespace burstkit::bursts
