#include "bindings/common.hpp"

namespace burstkit::bindings::testing_spikem {

void bind(py::module_&) {}

}  // namespace burstkit::bindings::testing_spikem
