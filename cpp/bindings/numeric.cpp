#include <cmath>

#include "bindings/common.hpp"
#include "numeric/fresh_pages.hpp"
#include "simd/dispatch.hpp"
#include "simd/gaps.hpp"

namespace burstkit::bindings::for_numeric {
namespace {

// The gaps that fill(loops, n, out) writes, and the least of them. That is NaN if one is not finite
// or their sum overflows.
template <class Fill>
py::tuple gaps_among(std::ptrdiff_t points, Fill fill) {
  require(points > 0, "give at least one time");
  const auto n = points - 1;
  py::array_t<double> gaps(n);
  double* out = gaps.mutable_data();
  const simd::GapRange range = without_gil([&](Cancel&) {
    map_fresh_pages(out, n * sizeof *out);
    return fill(BURSTKIT_ACTIVE_LOOPS(kGapLoops), n, out);
  });
  return py::make_tuple(gaps, std::isfinite(range.total) ? range.shortest : NAN);
}

py::tuple event_gaps(const Array<double>& times) {
  return gaps_among(length(times), [&](const simd::GapLoops& loops, auto n, double* out) {
    return loops.fill(times.data(), n, out);
  });
}

py::tuple tick_gaps(const Array<std::int64_t>& ticks, double factor, double divisor) {
  return gaps_among(length(ticks), [&](const simd::GapLoops& loops, auto n, double* out) {
    return loops.fill_from_ticks(ticks.data(), n, factor, divisor, out);
  });
}

// Makes this thread take `turns` from now on, or none. Returns the seconds that it spent in kernels
// under the last ones.
double take_turns(std::shared_ptr<Turns> turns) {
  const Released released;
  Worker next{std::move(turns), seconds_now()};
  return std::exchange(this_worker, std::move(next)).in_kernels;
}

}  // namespace

void bind(py::module_& module) {
  module.def("event_gaps", event_gaps, py::arg("times"));
  module.def("tick_gaps", tick_gaps, py::arg("ticks"), py::arg("factor"), py::arg("divisor"));
  py::class_<Turns, std::shared_ptr<Turns>>(module, "Turns").def(py::init<>());
  module.def("take_turns", take_turns, py::arg("turns"));
}

}  // namespace burstkit::bindings::for_numeric
