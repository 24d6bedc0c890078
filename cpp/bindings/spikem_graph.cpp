#include "bindings/common.hpp"

namespace burstkit::bindings {

void bind_spikem_graph(py::module_& /*module*/) {}

}  // namespace burstkit::bindings
