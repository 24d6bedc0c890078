// Algorithms 2 and 4 of the paper: a grid of scales, with the best base for each.
#include <algorithm>
#include <cmath>
#include <queue>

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

void require_small_grid(const Scorer& scorer, double scales) {
  require_small(
      scales < kMostScales && scales * (scorer.count + 1000) * scorer.rules.max_level < kMostWork,
      "the grid of scales is too large to finish",
      {{"; raise ", "epsilon"}, {", lower ", "max_level"}, {" or give a ", "scale"}});
}

void keep_better(Optimum& best, const Optimum& other, double n) {
  if (other.score < best.score - 1e-12 * n) best = other;
}

// Scales exp(top - i * step) for first < i < last, with bounds on the score at both ends.
struct Stretch {
  Index first, last;
  double at_first, at_last, bound;

  bool operator<(const Stretch& other) const { return bound > other.bound; }
};

// With its best base, a path's score has a second derivative in ln(scale) of n times a variance of
// its levels, at most n k^2 / 4. So the minimum over paths sags below a chord by a known amount.
Optimum exponential_scale(Scorer& scorer, double epsilon) {
  const double levels = scorer.rules.max_level;
  const double step = std::log1p(epsilon) / (2 * levels);
  const double top = std::log(scorer.longest) - std::log(scorer.shortest);
  require_small_grid(scorer, top / step);
  Optimum best = exact_base(scorer, 2);
  const auto size = static_cast<Index>(std::ceil(top / step - 1e-6));
  if (size <= 0) return best;

  const auto solve = [&](Index i) {
    const Optimum found =
        exact_base(scorer, std::exp(top - step * static_cast<double>(i)), best.score);
    keep_better(best, found, scorer.count);
    return found.bound;
  };
  std::priority_queue<Stretch> open;
  const auto add = [&](Index first, Index last, double at_first, double at_last) {
    if (last - first < 2) return;
    const double width = step * static_cast<double>(last - first);
    const double sag = scorer.count * levels * levels / 8 * width * width;
    const double share = std::clamp(0.5 - (at_last - at_first) / (2 * sag), 0.0, 1.0);
    const double bound = at_first + share * (at_last - at_first) - sag * share * (1 - share);
    open.push({first, last, at_first, at_last, bound});
  };
  const double at_top = solve(0);
  add(0, size - 1, at_top, solve(size - 1));
  while (!open.empty() && open.top().bound < best.score) {
    const Stretch stretch = open.top();
    open.pop();
    const Index middle = (stretch.first + stretch.last) / 2;
    const double at_middle = solve(middle);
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
