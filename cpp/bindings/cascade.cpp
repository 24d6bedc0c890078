#include "bindings/common.hpp"

namespace burstkit::bindings {

void bind_cascade(py::module_& /*module*/) {}

}  // namespace burstkit::bindings
