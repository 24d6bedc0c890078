// Moves one cyclic shock of a fitted model: its start, width, period and strengths.
#pragma once

#include <optional>
#include <vector>

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

double typical_strength(const CyclicShock& cycle);

// The same cycle with a strength for each occurrence.
CyclicShock freed(const Problem& problem, CyclicShock cycle);

// Removes the pulses of these shocks from the path.
void take_away(const Problem& problem, const CyclicShock& cycle, Path& path);
void take_away(const std::vector<OneOff>& shocks, Path& path);

// Unfitted, with a proposed cycle at that position or after the others, in place of what it covers.
TrialModel with_cycle(const Problem& problem, TrialModel model, std::size_t position,
                      CyclicShock cycle);

// Moves the cycle at that position for as long as that shortens the description.
void settle(const Problem& problem, TrialModel& model, std::size_t position);

}  // namespace burstkit::deltaspot
