// Whether a fitted spike is more than noise, a line or a step.
//
// ln(count + offset) is regressed on a level and the fit's cycle, alone, with a line or with a
// step, under AR(1) noise. The spike's curve is then added to each. Every model takes the offset
// and the memory that suit it best, so noise that is skewed or slow cannot pass for a spike.
//
// On a high background SpikeM may fit a plain spike badly. So if its curve falls short, the best
// bump with exponential sides is tried in its place.
#pragma once

#include "numeric/cancel.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {

// The nats by which the best model with the spike beats the best without, before the spike pays
// for its parameters. `counts` and `fitted` are [n], and `counts` has NaN where missing. Tick 0,
// where the model is always 0, is left out. No bump is tried if the curve saves over `enough`.
double evidence(const double* counts, const double* fitted, int n, const Params& params,
                double enough, Cancel& cancel);

// Whether that evidence pays for the spike. Among mostly empty ticks, two events that meet by
// chance look like a spike to a Gaussian, so a few whole events per tick must also pay as Poisson
// counts.
bool beats_background(const double* counts, const double* fitted, int n, const Params& params,
                      Cancel& cancel);

}  // namespace burstkit::spikem
