// The first stage of a fit, on the sketch of the model.
#pragma once

#include <vector>

#include "spikem/search_space.hpp"

namespace burstkit::spikem {

// The few candidates that deserve an exact fit at this exponent, each with a whole birth.
std::vector<Candidate> finalists(Objective& objective, const SearchSpace& space, double exponent);

// One candidate from a race of few starts, among them `plain` with a cycle at several phases.
Candidate quick_winner(Objective& objective, const SearchSpace& space, const Candidate& plain);

}  // namespace burstkit::spikem
