// Shocks as the search describes them, and the candidate that they make.
#pragma once

#include <optional>
#include <tuple>
#include <vector>

#include "deltaspot/objective.hpp"
#include "numeric/limits.hpp"

namespace burstkit::deltaspot {

// Period, origin, width and strengths, as in python/burstkit/deltaspot/_piece.py.
using Piece = std::tuple<std::optional<double>, double, int, std::vector<double>>;

// Refuses one that does not lie within n ticks.
Pulse checked_pulse(int begin, int end, int n);

// The first tick of each occurrence of a cycle, up to tick n - 1.
std::vector<int> first_ticks(double origin, double period, int n);

// The variables are the strengths, piece by piece, and then the model's. Gives nothing if a cycle
// does not repeat within the series, or lacks a strength for an occurrence.
std::optional<Candidate> candidate_of(const Series& series, const Model& model,
                                      const std::vector<Piece>& pieces);

}  // namespace burstkit::deltaspot
