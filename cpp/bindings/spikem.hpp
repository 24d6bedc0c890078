// What SpikeM's bindings share with those that are built only for tests.
#pragma once

#include <string>

#include "bindings/common.hpp"
#include "spikem/objective.hpp"

namespace burstkit::bindings::for_spikem {

// The request points into `counts`, which must outlive it.
inline spikem::FitRequest to_request(const Array<double>& counts, const spikem::Params& held,
                                     const std::string& loss, double offset) {
  require(length(counts) <= kMaxTicks, "a fit takes at most 10,000,000 ticks");
  return {counts.data(), static_cast<int>(length(counts)),
          held,          choice<simd::Loss>(loss, {"linear", "sqrt", "log"}),
          offset,        {}};
}

inline int ticks_of(const Array<double>& counts, const Array<double>& fitted) {
  const auto n = length(counts);
  require(length(fitted) == n && n <= kMaxTicks, "give one fitted count per tick");
  return static_cast<int>(n);
}

}  // namespace burstkit::bindings::for_spikem
