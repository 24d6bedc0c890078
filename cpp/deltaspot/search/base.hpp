// The search's work on all but the shocks: the onset, the dynamics and the growth step.
#pragma once

#include "deltaspot/search/problem.hpp"

namespace burstkit::deltaspot {

struct Dynamics {
  double reach;  // how many others one person informs
  double delta, gamma;
};

// A shock is over within a tick or two, within several, or slowly.
constexpr Dynamics kSharp{1.6, 0.95, 0.9}, kMiddling{1.2, 0.5, 0.5}, kSlow{1.05, 0.3, 0.1};
constexpr std::array<Dynamics, 3> kDynamics = {kSharp, kMiddling, kSlow};

// Ticks at which the topic may have appeared, rising.
std::vector<int> likely_onsets(const Problem& problem);

// The values from `onset` on, divided by a level that moves too slowly to follow any cycle.
Values levelled(const Problem& problem, int onset);

// An unfitted base that holds the series' median level, and has room for its peak.
Model steady_base(const Problem& problem, int onset, Dynamics dynamics);

// The onset from which a bare base fits best.
int best_onset(const Problem& problem);

// Unfitted, with other dynamics at the same steady level. A fit alone would not reach them, since
// the shocks have been chosen to suit the present ones.
TrialModel with_dynamics(TrialModel model, Dynamics dynamics);

// Adds, moves or drops the growth step of a fitted model.
void revise_growth(const Problem& problem, TrialModel& model);

}  // namespace burstkit::deltaspot
