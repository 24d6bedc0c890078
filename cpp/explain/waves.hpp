// A wave that takes months looks like wander from tick to tick, so the level takes it up. It is
// found there: a rise by a large factor, and a fall by one.
#pragma once

#include "explain/scene.hpp"

namespace burstkit::explain {

struct Wave {
  Profile rise;  // of the curve above the line between the wave's feet
  double gain;
};

// `curve` is the logarithm of the level, and `stepped` the part of it that steps have made.
// A wave takes in the steps on its flanks, but a plateau between steps is no wave.
std::vector<Wave> find_waves(const Values& curve, const Values& stepped, bool is_from_nothing,
                             const Background& background, double sensitivity);

}  // namespace burstkit::explain
