// Algorithms 2 and 4 of the paper: a grid of scales, with the best base for each.
#include <algorithm>
#include <cmath>
#include <queue>

#include "bursts/envelope.hpp"
#include "bursts/search.hpp"
#include "bursts/too_large.hpp"
#include "numeric/errors.hpp"

namespace burstkit::bursts {
namespace {

constexpr double kMostScales = 1e6;
constexpr double kMostPairs = 5e8;  // scales * bases, each of which needs a bound
constexpr double kMostWork = 5e10;  // scales * delays * levels
// Stands in for the paper's alpha = 0: in doubles, it scores at least as well on every path.
constexpr double kLargestGeometricScale = 1e17;
constexpr double kSameScore = 1e-12;  // per delay
// A scale that its bounds have not settled after this many passes is solved outright.
constexpr int kMostTightenings = 40;
// A scale is first bounded to within this share of the sag around it. Less wastes passes on scales
// that lead only for a while.
constexpr double kSlackShare = 0.02;

void require_small_grid(const Scorer& scorer, double scales) {
  require_small(
      scales < kMostScales && scales * (scorer.count + 1000) * scorer.rules.max_level < kMostWork,
      "the grid of scales is too large to finish",
      {{"; raise ", "epsilon"}, {", lower ", "max_level"}, {" or give a ", "scale"}});
}

void keep_better(Optimum& best, const Optimum& other, double n) {
  if (other.score < best.score - kSameScore * n) best = other;
}

// Scales exp(top - i * step) for first < i < last, with bounds on the score at both ends. If first
// equals last, it is that one scale, which may not be settled yet.
struct Stretch {
  Index first, last;
  double at_first, at_last, bound;

  bool operator<(const Stretch& other) const { return bound > other.bound; }
};

// Raises a scale's bound until it is within `slack` of the best score, and returns it.
double settle(Scorer& scorer, Envelope& envelope, double scale, double slack, Optimum& best) {
  for (int round = 0; round < kMostTightenings; ++round) {
    const Envelope::Bound bound = envelope.bound(scale);
    if (bound.bases.empty()) break;
    if (bound.score >= best.score - slack - kSameScore * scorer.count) return bound.score;
    keep_better(best, envelope.tighten(scale, bound.bases), scorer.count);
  }
  const Optimum found = exact_base(scorer, scale, best.score);
  keep_better(best, found, scorer.count);
  return found.bound;
}

// With its best base, a path's score has a second derivative in ln(scale) of n times a variance of
// its levels, at most n k^2 / 4. So the minimum over paths sags below a chord by a known amount.
Optimum exponential_scale(Scorer& scorer, double epsilon) {
  const double levels = scorer.rules.max_level;
  const double step = std::log1p(epsilon) / (2 * levels);
  const double top = std::log(scorer.longest) - std::log(scorer.shortest);
  require_small_grid(scorer, top / step);
  const auto size = static_cast<Index>(std::ceil(top / step - 1e-6));
  if (size <= 0) return exact_base(scorer, 2);

  const double mean_rate = scorer.count / scorer.total;
  Optimum best{mean_rate, 2, scorer.plain_score(mean_rate), HUGE_VAL};
  Envelope envelope(scorer);
  settle(scorer, envelope, 2, 0, best);
  std::priority_queue<Stretch> open;
  const auto solve = [&](Index i, double slack) {
    const double scale = std::exp(top - step * static_cast<double>(i));
    const double bound = settle(scorer, envelope, scale, slack, best);
    if (slack > 0) open.push({i, i, bound, bound, bound});
    return bound;
  };
  const auto sag_of = [&](Index first, Index last) {
    const double width = step * static_cast<double>(last - first);
    return scorer.count * levels * levels / 8 * width * width;
  };
  const auto add = [&](Index first, Index last, double at_first, double at_last) {
    if (last - first < 2) return;
    const double sag = sag_of(first, last);
    const double share = std::clamp(0.5 - (at_last - at_first) / (2 * sag), 0.0, 1.0);
    const double bound = at_first + share * (at_last - at_first) - sag * share * (1 - share);
    open.push({first, last, at_first, at_last, bound});
  };
  const double at_top = solve(0, 0);
  add(0, size - 1, at_top, solve(size - 1, 0));
  while (!open.empty() && open.top().bound < best.score) {
    const Stretch stretch = open.top();
    open.pop();
    const Index middle = (stretch.first + stretch.last) / 2;
    const double at_middle = solve(middle, kSlackShare * sag_of(stretch.first, stretch.last));
    add(stretch.first, middle, stretch.at_first, at_middle);
    add(middle, stretch.last, at_middle, stretch.at_last);
  }
  return best;
}

Optimum geometric_scale(Scorer& scorer, double epsilon) {
  const double levels = scorer.rules.max_level;
  const double top = std::log1p(scorer.count * levels);
  const double bottom = std::max(std::log1p(1 / scorer.total) * epsilon / levels, 1e-15);
  const double steps = std::log(top / bottom) / std::log1p(epsilon);
  require_small_grid(scorer, steps);
  const double bases =
      std::log(std::log1p(scorer.count / scorer.total) / std::log1p(1 / scorer.total)) /
      std::log1p(epsilon);
  require_small(steps * bases < kMostPairs, "the grid of scales and bases is too large to finish",
                {{"; raise ", "epsilon"}, {" or give a ", "scale"}});
  Optimum best = grid_base(scorer, 2, epsilon);
  for (int i = 0; i <= steps; ++i) {
    const double scale = std::exp(top * std::pow(1 + epsilon, -i));
    keep_better(best, grid_base(scorer, scale, epsilon, best.score), scorer.count);
  }
  keep_better(best, grid_base(scorer, kLargestGeometricScale, epsilon, best.score), scorer.count);
  return best;
}

}  // namespace

Optimum grid_scale(Scorer& scorer, double epsilon) {
  if (scorer.rules.max_level == 0) return grid_base(scorer, 2, epsilon);
  return scorer.model == Model::kExponential ? exponential_scale(scorer, epsilon)
                                             : geometric_scale(scorer, epsilon);
}

}  // namespace burstkit::bursts
