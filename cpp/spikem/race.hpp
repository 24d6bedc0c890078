// The first stage of a fit, on the sketch of the model.
#pragma once

#include <vector>

#include "spikem/search_space.hpp"

namespace burstkit::spikem {

// The few candidates that deserve an exact fit at this exponent, each with a whole birth.
std::vector<Candidate> finalists(Objective& objective, const SearchSpace& space, double exponent);

}  // namespace burstkit::spikem
