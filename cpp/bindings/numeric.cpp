#include <cmath>

#include "bindings/common.hpp"
#include "numeric/fresh_pages.hpp"
#include "simd/dispatch.hpp"
#include "simd/gaps.hpp"

namespace burstkit::bindings::for_numeric {
namespace {

// The gaps and the least of them, which is NaN if one is not finite or their sum overflows.
py::tuple event_gaps(const Array<double>& times) {
  require(length(times) > 0, "give at least one time");
  const auto n = length(times) - 1;
  py::array_t<double> gaps(n);
  double* out = gaps.mutable_data();
  const simd::GapRange range = without_gil([&](Cancel&) {
    map_fresh_pages(out, n * sizeof *out);
    return BURSTKIT_ACTIVE_LOOPS(kGapLoops).fill(times.data(), n, out);
  });
  return py::make_tuple(gaps, std::isfinite(range.total) ? range.shortest : NAN);
}

// Makes this thread take `turns` from now on, or none. Returns the seconds that it spent in kernels
// under the last ones.
double take_turns(std::shared_ptr<Turns> turns) {
  const Released released;
  Worker next{std::move(turns), std::chrono::steady_clock::now()};
  return std::exchange(this_worker, std::move(next)).in_kernels.count();
}

}  // namespace

void bind(py::module_& module) {
  module.def("event_gaps", event_gaps, py::arg("times"));
  py::class_<Turns, std::shared_ptr<Turns>>(module, "Turns").def(py::init<>());
  module.def("take_turns", take_turns, py::arg("turns"));
}

}  // namespace burstkit::bindings::for_numeric
