#include <algorithm>
#include <cmath>
#include <cstdint>

#include "bindings/common.hpp"
#include "spans/resample.hpp"
#include "spans/search.hpp"

namespace burstkit::bindings::for_spans {
namespace {

constexpr double kLargest = 1e100;  // so that squared sums stay finite

void require_finite(const Array<double>& values) {
  require(values.size() > 0, "a span search needs at least one value");
  require(std::all_of(values.data(), values.data() + values.size(),
                      [](double value) { return std::abs(value) <= kLargest; }),
          "a span search needs values between -1e100 and 1e100");
}

spans::Steps checked(const Array<double>& steps) {
  require(steps.ndim() == 2, "steps must have a row per slot and a column per parameter");
  require_finite(steps);
  return {steps.data(), steps.shape(0), steps.shape(1)};
}

spans::Run best_run(const Array<double>& gains) {
  const auto n = length(gains);
  require_finite(gains);
  return without_gil([&](Cancel&) { return spans::best_run(gains.data(), n); });
}

spans::Run farthest_pair(const Array<double>& steps) {
  const auto view = checked(steps);
  return without_gil([&](Cancel& cancel) { return spans::farthest_pair(view, cancel); });
}

spans::Run standardised_pair(const Array<double>& steps, const Array<double>& information,
                             double total, double floor) {
  const auto view = checked(steps);
  require(length(information) == view.n, "give the information of every slot");
  require_finite(information);
  const double* each = information.data();
  require(*std::min_element(each, each + view.n) >= 0, "information must not be negative");
  require(total > 0 && floor > 0, "total and floor must be positive");
  return without_gil(
      [&](Cancel& cancel) { return spans::standardised_pair(view, each, total, floor, cancel); });
}

spans::Ranking rank_span(const Array<double>& times, const Array<double>& scores,
                         const Array<double>& information, const Array<std::int64_t>& bounds,
                         bool swap_starts, double from, double to, std::uint64_t seed) {
  for (const auto* values : {&times, &scores, &information}) require_finite(*values);
  const spans::Scored data{copied(times), copied(scores), copied(information), copied(bounds)};
  const auto draw = swap_starts ? spans::Draw::kSwapStarts : spans::Draw::kFlipSigns;
  return without_gil(
      [&](Cancel& cancel) { return spans::rank_span(data, draw, from, to, seed, cancel); });
}

}  // namespace

void bind(py::module_& module) {
  py::class_<spans::Run>(module, "SlotRun")
      .def_readonly("first", &spans::Run::first)
      .def_readonly("stop", &spans::Run::stop)
      .def_readonly("score", &spans::Run::score);
  py::class_<spans::Ranking>(module, "SpanRanking")
      .def_readonly("strength", &spans::Ranking::strength)
      .def_readonly("p_value", &spans::Ranking::p_value);
  module.def("rank_span", rank_span);
  module.def("best_run", best_run, py::arg("gains"));
  module.def("farthest_pair", farthest_pair, py::arg("steps"));
  module.def("standardised_pair", standardised_pair, py::arg("steps"), py::arg("information"),
             py::arg("total"), py::arg("floor"));
}

}  // namespace burstkit::bindings::for_spans
