#include "bindings/common.hpp"

namespace burstkit::bindings {

void bind_voter(py::module_& /*module*/) {}

}  // namespace burstkit::bindings
