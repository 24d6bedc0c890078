// LocalFit: one location's population, growth and shock strengths, under its keyword's rates and
// the timing of its keyword's shocks.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

// `pattern` is the keyword's model, in units of the location's peak. The result has a strength for
// each occurrence. With `pull`, strengths are drawn towards the pattern's by as much as the noise
// warrants, so that a small, noisy place does not get wild ones.
TrialModel fit_location(Problem roots, TrialModel pattern, bool pull);

}  // namespace burstkit::deltaspot
