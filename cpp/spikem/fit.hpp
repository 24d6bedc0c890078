// Fits SpikeM to one series without starting values.
//
// Many starts race under a cheap sketch of the model in which the birth is a real number, and the
// worse ones are dropped after each round. The survivors' births are rounded and walked to the best
// tick, and the winner is finished on the exact model.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "spikem/objective.hpp"

namespace burstkit::spikem {

enum class Bound : std::uint8_t { kNone, kLower, kUpper };

struct FitResult {
  Params params;
  double squared_error;  // of the loss, with counts divided by their peak
  SolverSummary summary;
  long long evaluations;
  // By Coordinate, the bound that a free parameter sits on. kCrowding tells of the population.
  std::array<Bound, kCoordinates> bounds;
};

// With `near`, only that point and its neighbouring births are tried.
FitResult fit(const FitRequest& request, const std::optional<Params>& near, Cancel& cancel);

// A rough fit with a cycle, to tell whether its period deserves a whole one. `plain` is the fit
// without a cycle, and gives the exponent.
FitResult screen(const FitRequest& request, const Params& plain, Cancel& cancel);

enum class Evaluation : std::uint8_t { kExact, kSketch };

// The normal equations at `params` in the coordinates of point.hpp, worked out `repeats` times. For
// tests and benchmarks of what each step of a fit computes.
Equations equations_at(const FitRequest& request, const Params& params, Evaluation how, int repeats,
                       Cancel& cancel);

}  // namespace burstkit::spikem
