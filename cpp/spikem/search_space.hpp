// What the two stages of a fit share: candidates, their bounds, and the walk over whole births.
#pragma once

#include <algorithm>
#include <vector>

#include "spikem/objective.hpp"
#include "spikem/starts.hpp"

namespace burstkit::spikem {

// In longer series most of the cost is background noise, so smaller shares of it matter.
constexpr double kOrdinaryLength = 400;
// The share of the cost that a step to another birth must save. Less walks further on flat ground.
constexpr double kLeastWalkGain = 1e-6;

struct Candidate {
  Point x;
  SolverSummary summary;
  int birth = 0;    // once it has been rounded
  double lead = 0;  // in the sketch's cost over the births on either side, if that is known

  [[nodiscard]] int nearest_birth() const { return static_cast<int>(std::lround(x[kExtra])); }
  bool operator<(const Candidate& other) const { return summary.cost < other.summary.cost; }
};

// Sorts, and keeps the best `count` that differ and cost at most `margin` times the best.
void keep_best(std::vector<Candidate>& field, std::size_t count, double margin);

struct SearchSpace {
  Box box;  // for exact fits, where kExtra is the exponent
  int first_birth, last_birth;
  double tolerance_scale;  // 1, or less for a long series

  // Boxes for the sketch, where kExtra is the birth.
  [[nodiscard]] Box with_any_birth() const {
    Box sketched = with_birth(first_birth);
    sketched.upper[kExtra] = last_birth;
    return sketched;
  }
  [[nodiscard]] Box with_birth(int birth) const {
    Box sketched = box;
    sketched.lower[kExtra] = sketched.upper[kExtra] = birth;
    return sketched;
  }

  [[nodiscard]] bool is_clearly_better(const Candidate& next, const Candidate& best) const {
    return next.summary.cost < best.summary.cost * (1 - kLeastWalkGain * tolerance_scale);
  }

  // Steps away from `best` in each direction while the cost falls, with strides that double.
  // `fit_at(from, birth, goal)` may give up on a cost that will not get below the goal.
  template <class FitAt>
  [[nodiscard]] Candidate walk(Candidate best, FitAt fit_at) const {
    for (const int direction : {1, -1}) {
      const int origin = best.birth;
      for (int stride = 1; stride > 0;) {
        const int birth = std::clamp(best.birth + direction * stride, first_birth, last_birth);
        if (birth == best.birth) break;
        const Candidate next = fit_at(best, birth, best.summary.cost);
        const bool better = is_clearly_better(next, best);
        if (better) best = next;
        stride = better ? 2 * stride : stride / 2;
      }
      if (best.birth != origin && std::abs(best.birth - origin) == 1) break;
    }
    return best;
  }
};

}  // namespace burstkit::spikem
