// Moves several candidates downhill on the sketch: side by side in heats, one to a vector lane, or
// one by one if the series is long.
#pragma once

#include <vector>

#include "spikem/search_space.hpp"

namespace burstkit::spikem {

struct Leg {
  int iterations;
  double tolerance;   // of the cost, at an ordinary length
  bool holds_births;  // each at its candidate's whole `birth`
  // A candidate may stop once it cannot get under `margin` times the lowest of `goal` and the costs
  // in its heat.
  double margin = HUGE_VAL, goal = HUGE_VAL;
  Detail detail = Detail::kFine;
};

// Each starts from its own damping. Needs objective.prepare_sketch to have run.
void run_leg(Objective& objective, const SearchSpace& space, const std::vector<Candidate*>& runners,
             const Leg& leg);

// The equations that a lane has at x, beside lanes whose births are earlier. For tests.
Equations in_last_lane(const Objective& objective, const Point& x);

}  // namespace burstkit::spikem
