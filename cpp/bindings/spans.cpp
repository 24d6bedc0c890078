#include "bindings/common.hpp"

namespace burstkit::bindings {

void bind_spans(py::module_& /*module*/) {}

}  // namespace burstkit::bindings
