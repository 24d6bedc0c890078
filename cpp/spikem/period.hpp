// Chooses SpikeM's period: proposes a few, and keeps one only if it shortens the description.
#pragma once

#include <optional>
#include <vector>

#include "spikem/solution.hpp"

namespace burstkit::spikem {

struct Calendar {
  int ticks;  // of the series, without any that were put before it to hold an early birth
  std::optional<std::vector<double>> periods;  // the only ones allowed, if the ticks are dated
};

// The fit, with or without a period, whose description is shortest. The request's own period is
// ignored. Holding the amplitude or the phase asks for a cycle, so one is then kept whatever it
// saves.
Solution solve_with_best_period(const FitRequest& request, const Calendar& calendar,
                                Cancel& cancel);

}  // namespace burstkit::spikem
