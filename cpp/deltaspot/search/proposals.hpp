// Cycles worth fitting. Periods come from the calendar and from the spacing of the residuals, and
// each is folded to find its best start and width. Nothing is fitted here.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

constexpr double kShortestPeriod = 3;
// A cycle with more occurrences shares one strength until the search is over.
constexpr std::size_t kMostFreeStrengths = 60;

// Whether the period is only part of the shape of a week, as three and a half days are.
bool is_overtone(const Problem& problem, double period);

// The `count` periods, best first, at whose multiples the scores correlate most with themselves.
Values resonant_periods(const Values& scores, int count, Cancel& cancel);

// The `count` cycles that would save most on `path`, which is the model's less some shocks. They
// have any period if `periods` is empty, and otherwise one of those, or dates at that spacing.
std::vector<CyclicShock> proposed_cycles(const Problem& problem, const TrialModel& model,
                                         const Path& path, Values periods, std::size_t count);

}  // namespace burstkit::deltaspot
