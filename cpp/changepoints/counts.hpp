// The best changes in counts per tick, Poisson or binomial, when each costs `penalty` nats.
#pragma once

#include <cstddef>

#include "changepoints/stream.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::changepoints {

// counts and exposures are [ticks]. A tick with no exposure is a gap, whatever its count, and goes
// with the segment after it. If `binomial`, the exposures are the numbers of trials. Returns the
// exclusive end of each segment but the last.
Changes segment_counts(const double* counts, const double* exposures, std::ptrdiff_t ticks,
                       bool binomial, double penalty, Cancel& cancel);

}  // namespace burstkit::changepoints
