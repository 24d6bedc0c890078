// The search's work on the cyclic shocks of a fitted model.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

// Adds cycles while they pay, perhaps in place of one-offs.
void add_cycles(const Problem& problem, TrialModel& model);

// Finds each cycle's period, start and width again given the rest, and merges or drops the idle.
void revise_cycles(const Problem& problem, TrialModel& model);

// Turns the cycles of a period with few occurrences into one-offs, if that is shorter.
void drop_chance_cycles(const Problem& problem, TrialModel& model);

// Appends a one-off for each occurrence that has a strength.
void add_as_one_offs(const Problem& problem, const CyclicShock& cycle, std::vector<OneOff>& shocks);

}  // namespace burstkit::deltaspot
