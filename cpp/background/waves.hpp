// Searches a stream for a period, when no calendar offers one.
//
// With e[t] the counts less what their exposures expect, a wave of f turns over the n ticks has
// the power |sum over t of e[t] exp(-2 pi i f t / n)|^2. Each octave of f is judged against the
// median power in it and the octave below, so that steps and slow noise do not pass for waves.
#pragma once

#include "background/streams.hpp"

namespace burstkit::background {

// The period, in ticks, of the longest strong wave that stands out in its octave; or 0.
double likely_period(const Tally& tally, Cancel& cancel);

}  // namespace burstkit::background
