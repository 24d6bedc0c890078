// The ticks that follow a spike's first part.
//
// SpikeM's curve, and a power law that falls to the background,
//
//   floor(t) + excess * cycle(t) * (age(t) / age(last known tick))^-1.5,
//
// are each scaled to meet the latest counts, and then averaged. Counts are as outline.hpp takes
// them, and are shares of their peak.
#pragma once

#include "numeric/cancel.hpp"
#include "spikem/outline.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {

struct Outlook {
  // [horizon + 1]: each tick ahead, and then their total.
  Values mean;
  Values spread;  // the deviation of its square root
  bool has_spike;
  bool peak_seen;
  bool ends_on_jump;  // the last known tick is the peak, and rose in one tick
};

// `params` is a fit to the counts, and `fit_has_spike` its own verdict.
Outlook look_ahead(const Values& counts, const Params& params, bool fit_has_spike, int horizon,
                   Cancel& cancel);

}  // namespace burstkit::spikem
