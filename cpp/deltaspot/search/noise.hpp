// The scale on which a series is judged, and the weight of each tick. Both are read from the
// changes between neighbouring ticks before any model is fitted, so that the search has one fixed
// objective. Values are at most 1, not negative, and NaN where missing; one is positive.
#pragma once

#include <vector>

namespace burstkit::deltaspot {

using Values = std::vector<double>;

// The c for which ln(value + c) is about as noisy at every level.
double steadying_offset(const Values& values, int first);

// Weights that tone down loud eras and outages. `logs` is ln(value + c).
Values noise_weights(const Values& logs, int first);

// The differences over `lag` ticks from `first` on, where both ends are known and differ.
Values moves(const Values& logs, int first, int lag);

}  // namespace burstkit::deltaspot
