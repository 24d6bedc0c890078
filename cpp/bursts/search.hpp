// Searches for the base and scale that give the lowest score (Tatti, "Discovering bursts
// revisited", Table 1). None keeps a path: decode the winner to get one.
#pragma once

#include "bursts/scorer.hpp"

namespace burstkit::bursts {

// No search goes below this base, so that sums of scale^level * delay stay finite.
constexpr double kLeastBase = 1e-290;

struct Optimum {
  double base, scale, score;
  double bound;  // no base scores below this, at this scale; from exact_base only
};

// For exponential delays, the best base lies between this and the mean rate.
double lowest_base(const Scorer& scorer, double scale);

// A probe's path at the base that suits it best.
Optimum refitted(const Scorer& scorer, const Probe& probe, double scale);

// EXP(alpha), exactly. Once it is clear that `rival` cannot be beaten, it settles for a bound.
Optimum exact_base(Scorer& scorer, double scale, double rival = HUGE_VAL);

// ExpAlpha or GeoAlpha: the best base on the paper's grid, if that beats `rival`.
Optimum grid_base(Scorer& scorer, double scale, double epsilon, double rival = HUGE_VAL);

// ApproxExp or ApproxGeo.
Optimum grid_scale(Scorer& scorer, double epsilon);

}  // namespace burstkit::bursts
