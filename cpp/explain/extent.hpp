// The stretch of a series that is worth explaining. Missing ticks at its ends would only be
// extrapolated into, and zeros before it began say nothing about its noise.
#pragma once

#include "explain/explain.hpp"

namespace burstkit::explain {

struct Extent {
  Range ticks;
  bool is_from_nothing = false;  // whether the counts before it are 0
};

Extent extent_of(const Values& counts);

// The question about those ticks alone, which are numbered from 0. Cycles keep their phase.
Question narrowed(const Question& question, const Extent& extent);

// Turns the answer to that into one about all the counts. The level is held beyond the extent.
void widen(Answer& answer, const Extent& extent, const Values& counts);

}  // namespace burstkit::explain
