// A heat of the race: several candidates take Levenberg-Marquardt steps on the sketch side by side,
// one to a vector lane. The steps are those of numeric/levenberg_marquardt.hpp, in single
// precision.
#pragma once

#include "spikem/search_space.hpp"

namespace burstkit::spikem {

// Moves from 1 to simd::kAbreast candidates, each from its own damping, for at most `iterations`
// steps. Needs a series that is not long, and objective.prepare_sketch to have run.
void run_heat(Objective& objective, const Box& box, Candidate* const* candidates, int count,
              int iterations, double cost_tolerance);

}  // namespace burstkit::spikem
