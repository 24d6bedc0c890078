// The background is modelled on z = ln(1 + count / offset), where growth and cycles add up and 0 is
// a value like any other.
#pragma once

#include "background/robust.hpp"

namespace burstkit::background {

struct Scale {
  double offset = 1;
  double quantum = 0;  // one count, over the offset; 0 if the values are not counts of anything
};

// Counts are at least 0, or missing. Multiplying them multiplies the offset alone.
Scale choose_scale(const Values& counts);

}  // namespace burstkit::background
