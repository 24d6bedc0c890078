// Shocks as the search describes them, and the candidate that they make.
#pragma once

#include <optional>
#include <vector>

#include "deltaspot/objective.hpp"
#include "numeric/limits.hpp"

namespace burstkit::deltaspot {

// Occurrence k covers `width` ticks from ceil(origin + k * period). A one-off has no period.
struct TrialShock {
  std::optional<double> period;
  double origin;
  int width;
  std::vector<double> strengths;  // one for each occurrence, or one that all share
};

// Refuses one that does not lie within n ticks.
Pulse checked_pulse(int begin, int end, int n);

// The first tick of each occurrence of a cycle, up to tick n - 1.
std::vector<int> first_ticks(double origin, double period, int n);

// The variables are the strengths, shock by shock, and then the model's. Gives nothing if a cycle
// does not repeat within the series, or lacks a strength for an occurrence.
std::optional<Candidate> candidate_of(const Series& series, const Model& model,
                                      const std::vector<TrialShock>& shocks);

}  // namespace burstkit::deltaspot
