// Moves the leaders of a race to their best whole births, on the sketch.
#pragma once

#include <vector>

#include "spikem/search_space.hpp"

namespace burstkit::spikem {

// Those of `field` that deserve an exact fit, best first. Needs objective.prepare_sketch to have
// run.
std::vector<Candidate> with_whole_births(Objective& objective, const SearchSpace& space,
                                         std::vector<Candidate> field);

}  // namespace burstkit::spikem
