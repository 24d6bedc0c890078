// Starting points for a fit, read off the data.
#pragma once

#include <cstdint>
#include <vector>

#include "spikem/objective.hpp"

namespace burstkit::spikem {

struct Box {
  Point lower, upper;

  [[nodiscard]] bool is_free(int i) const { return lower[i] < upper[i]; }
  [[nodiscard]] Point clip(const Point& x) const { return x.cwiseMax(lower).cwiseMin(upper); }
};

// How thickly the starts lie. More of them miss fewer optima, and each costs a place in the race.
struct Density {
  double starts_per_birth;
  double birth_spacing;         // the ratio of successive distances before the top
  int jumps;                    // the steepest rises, which each get a birth
  std::size_t most = SIZE_MAX;  // starts in all; births are passed over to keep to it
};

// Points whose kExtra is a birth. Their number grows with the logarithm of the series' length,
// and fills whole heats. Needs objective.prepare_sketch to have run.
std::vector<Point> starting_points(const Objective& objective, const Box& box, Density density);

// Points in the minima that often lie beside that of `leader`, the likeliest first.
std::vector<Point> variations(const Objective& objective, const Box& box, const Point& leader);

// The tick before the most abrupt rise (first <= tick <= last <= n - 2). A shock shows as a jump of
// a few ticks, and in a wide spike no gradient leads there.
int sharpest_onset(const std::vector<double>& counts, int first, int last);

}  // namespace burstkit::spikem
