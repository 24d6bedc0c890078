// The search's work on one-off shocks. Each is tried on the few ticks that it reaches, with all
// else held, and one joint fit follows. So a sweep takes time linear in the series however many
// shocks there are.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

// The rises that stand out of the data, in time order and without strengths. They depend on no
// model, so a base that has not yet seen the peaks cannot explain them away.
std::vector<OneOff> clear_rises(const Problem& problem);

// The base with shocks at those rises, fitted.
TrialModel seeded(const Problem& problem, const Model& base, Rates rates,
                  const std::vector<OneOff>& rises);

// Moves each shock of a fitted model to its best place nearby, merges neighbours, drops the idle.
void revise_one_offs(const Problem& problem, TrialModel& model);

// Moves the weightiest shock with the base refitted, since the dynamics have bent to suit it.
void refine_dominant(const Problem& problem, TrialModel& model);

// Adds shocks to a fitted model while they pay.
void add_one_offs(const Problem& problem, TrialModel& model);

}  // namespace burstkit::deltaspot
