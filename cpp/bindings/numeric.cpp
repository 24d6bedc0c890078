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

}  // namespace

void bind(py::module_& module) { module.def("event_gaps", event_gaps, py::arg("times")); }

}  // namespace burstkit::bindings::for_numeric
