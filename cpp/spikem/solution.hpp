// A fit for one choice of period, with its curve.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "spikem/fit.hpp"

namespace burstkit::spikem {

struct Solution : FitResult {
  std::vector<double> fitted;  // [n]
};

enum class Effort : std::uint8_t { kWhole, kScreen };

// `fit`, or `screen` with `near` as the plain fit. A period of 0 means no cycle. Held parameters
// come back exactly as given, and not through the solver's coordinates.
Solution solve(FitRequest request, double period, const std::optional<Params>& near, Effort effort,
               Cancel& cancel);

}  // namespace burstkit::spikem
