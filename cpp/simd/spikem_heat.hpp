// Several fits of SpikeM's sketch side by side, one to a lane.
#pragma once

#include "simd/spikem_abreast.hpp"

namespace burstkit::simd {

// Levenberg-Marquardt steps as in numeric/levenberg_marquardt.hpp, from `models`.
struct Heat {
  ModelsAbreast models;
  // Equal bounds hold a coordinate. The angle is held if its sine is.
  ModelsAbreast lower, upper;
  Abreast damping;
  int iterations;
  float tolerance;  // of the cost
  // A lane stops if it cannot get under `margin` times the lowest of `goal` and all the costs.
  float goal, margin;
  Abreast cost;        // out: half the squared error, or infinity
  Abreast is_settled;  // out: 1 where the tolerance was met
};

struct SpikemHeatLoops {
  // Returns the number of evaluations.
  int (*run)(const Course& course, Heat& heat);
};

BURSTKIT_DECLARE_LOOPS(SpikemHeatLoops, kSpikemHeatLoops)

}  // namespace burstkit::simd
