#include "background/streams.hpp"

#include <algorithm>

#include "background/waves.hpp"
#include "bindings/common.hpp"

namespace burstkit::bindings::for_streams {
namespace {

constexpr double kLargest = 1e80;
constexpr double kMostTurns = 1e9;
constexpr int kMostSlots = 10'000;
constexpr std::ptrdiff_t kMostTicks = 1'000'000'000;

background::Values up_to(const Array<double>& array, double largest) {
  require(length(array) <= kMostTicks, "give at most 1,000,000,000 ticks");
  auto values = copied(array);
  const auto is_usable = [=](double value) { return value >= 0 && value < largest; };
  require(std::all_of(values.begin(), values.end(), is_usable),
          "a count, exposure or turn is negative or too large");
  return values;
}

background::Tally to_tally(const Array<double>& counts, const Array<double>& exposures) {
  require(length(counts) == length(exposures), "give one exposure per count");
  return {up_to(counts, kLargest), up_to(exposures, kLargest)};
}

py::array_t<double> cycle(const Array<double>& counts, const Array<double>& exposures,
                          const Array<double>& turns, double period, int slots, bool is_stepwise) {
  require(length(turns) == length(counts), "give one turn per count");
  require(period >= 2 && slots >= 2 && slots <= kMostSlots, "the period or slots are out of range");
  const auto tally = to_tally(counts, exposures);
  const auto places = up_to(turns, kMostTurns);
  return to_array(without_gil([&](Cancel& cancel) {
    return background::cycle_factors(tally, places, {period, slots, is_stepwise}, cancel);
  }));
}

double period(const Array<double>& counts, const Array<double>& exposures) {
  const auto tally = to_tally(counts, exposures);
  return without_gil([&](Cancel& cancel) { return background::likely_period(tally, cancel); });
}

double dispersion(const Array<double>& counts, const Array<double>& exposures, bool binomial,
                  int longest) {
  const auto tally = to_tally(counts, exposures);
  return without_gil(
      [&](Cancel& cancel) { return background::dispersion(tally, binomial, longest, cancel); });
}

py::array_t<double> without_clumps(const Array<double>& counts, const Array<double>& exposures,
                                   double dispersion) {
  require(dispersion >= 1, "the dispersion must be at least 1");
  const auto tally = to_tally(counts, exposures);
  return to_array(without_gil(
      [&](Cancel& cancel) { return background::without_clumps(tally, dispersion, cancel); }));
}

}  // namespace

void bind(py::module_& module) {
  module.def("stream_cycle", &cycle, py::arg("counts"), py::arg("exposures"), py::arg("turns"),
             py::arg("period"), py::arg("slots"), py::arg("is_stepwise"));
  module.def("stream_period", &period, py::arg("counts"), py::arg("exposures"));
  module.def("stream_dispersion", &dispersion, py::arg("counts"), py::arg("exposures"),
             py::arg("binomial"), py::arg("longest"));
  module.def("stream_without_clumps", &without_clumps, py::arg("counts"), py::arg("exposures"),
             py::arg("dispersion"));
}

}  // namespace burstkit::bindings::for_streams
