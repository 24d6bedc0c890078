#include "spikem/solution.hpp"

#include "numeric/errors.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::spikem {

Solution solve(FitRequest request, double period, const std::optional<Params>& near, Effort effort,
               Cancel& cancel) {
  require(effort == Effort::kWhole || near, "a screen needs the plain fit as its start");
  Params& held = request.held;
  held.period = period;
  if (period == 0) held.amplitude = held.phase = 0;
  FitResult found = effort == Effort::kScreen && near ? screen(request, *near, cancel)
                                                      : fit(request, near, cancel);
  Params& params = found.params;
  for (const auto name :
       {&Params::population, &Params::strength, &Params::birth, &Params::shock, &Params::noise,
        &Params::amplitude, &Params::phase, &Params::period, &Params::exponent}) {
    if (!std::isnan(held.*name)) params.*name = held.*name;
  }
  require(std::isfinite(params.population + params.shock + params.noise),
          "the counts are too large to compute with; divide them by a constant");
  return {found, simulate(params, request.n, Method::kAuto, cancel)};
}

}  // namespace burstkit::spikem
