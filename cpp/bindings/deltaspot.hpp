// Checked conversions that Delta-SPOT's bindings share with those built only for tests.
#pragma once

#include <algorithm>

#include "bindings/common.hpp"
#include "deltaspot/path.hpp"
#include "numeric/limits.hpp"

namespace burstkit::bindings::for_deltaspot {

// `base` points at kCoordinates numbers.
inline deltaspot::Model to_model(const double* base, int onset, int growth_start,
                                 std::ptrdiff_t n) {
  require(onset >= 0 && onset < n, "the onset must be a tick of the series");
  deltaspot::Model model{{}, onset, growth_start};
  std::copy_n(base, deltaspot::kCoordinates, model.x.begin());
  return model;
}

inline deltaspot::Pulse checked_pulse(int begin, int end, int n) {
  require(0 <= begin && begin < end && end <= n, "a shock must lie within the series");
  return {begin, end};
}

}  // namespace burstkit::bindings::for_deltaspot
