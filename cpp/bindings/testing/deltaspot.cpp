#include "bindings/common.hpp"

namespace burstkit::bindings::testing_deltaspot {

void bind(py::module_&) {}

}  // namespace burstkit::bindings::testing_deltaspot
