#include "bindings/common.hpp"
#include "numeric/gaps.hpp"

namespace burstkit::bindings::for_numeric {
namespace {

py::tuple event_gaps(const Array<double>& times) {
  require(length(times) > 0, "give at least one time");
  const auto n = length(times) - 1;
  py::array_t<double> gaps(n);
  double* out = gaps.mutable_data();
  return py::make_tuple(gaps,
                        without_gil([&](Cancel&) { return fill_gaps(times.data(), n, out); }));
}

}  // namespace

void bind(py::module_& module) { module.def("event_gaps", event_gaps, py::arg("times")); }

}  // namespace burstkit::bindings::for_numeric
