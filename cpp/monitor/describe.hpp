// Fits SpikeM to a spike that has been cut from a stream.
#pragma once

#include "monitor/watch.hpp"
#include "spikem/params.hpp"

namespace burstkit::monitor {

struct Description {
  Tick start, end, peak;
  double height;
  spikem::Params params;  // whose tick 0 is `start`
};

// The cut has at least one tick. The fit has a cycle only if the cut lasts a whole `period`.
// The birth is before the peak, and no later than `last_birth`, which is not negative.
Description describe(const Cut& cut, double period, Cancel& cancel, double last_birth = HUGE_VAL);

}  // namespace burstkit::monitor
