// GlobalFit: the search for the shortest description of one series, in three stages.
//
//   1. Cycles are found against the background: in the series over its slowly moving level, under
//      fast dynamics, starting from shocks at the rises that stand out. So a trend cannot pass for
//      a cycle, or hide one. The periods are then settled.
//   2. The series itself gets its dynamics, growth and one-offs, on the scale of logarithms.
//   3. The curve is brought up to the peaks, on the scale of square roots.
//
// Every change is kept only if it shortens the description.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

// The first two stages. `known` are one-offs to start from, beside the rises.
TrialModel search(Problem logs, const std::vector<OneOff>& known);

// One round of changes, from the model of a series that overlaps this one.
TrialModel resume(const Problem& logs, const TrialModel& earlier);

// The third stage. `roots` is the same series as `logs`.
TrialModel finish(const Problem& logs, Problem roots, TrialModel model);

}  // namespace burstkit::deltaspot
