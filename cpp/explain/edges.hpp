// Events with edges: boxes and steps. They are linear in z, so each place has an exact gain.
#pragma once

#include "explain/view.hpp"

namespace burstkit::explain {

// In ticks. What lasts longer is a change of level, unless it is an outage.
int longest_box(const Background& background);

// The best box in the direction `sign` that has one edge near `edge`: its start, or if `is_end`
// the tick after its end.
Event fit_box(const View& view, int edge, bool is_end, int sign);

// The fit of a step at t, or an empty one if either side has too few ticks to be called a level.
Fit step_at(const View& view, int t);

// The step at t, or a ramp around it if that is clearly better.
Event fit_step(const View& view, int t);

}  // namespace burstkit::explain
