#include <pybind11/stl.h>

#include <Eigen/Core>
#include <cstdlib>
#include <string>

#include "bindings/common.hpp"
#include "simd/build.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::bindings::for_simd {

void bind(py::module_& module) {
  const char* forced = std::getenv("BURSTKIT_SIMD");
  if (forced != nullptr && *forced != '\0') simd::activate(forced);

  module.def("instruction_set", simd::active_name);
  module.def("instruction_sets", simd::available_names);
  module.def("use_instruction_set", simd::activate, py::arg("name"));
  module.attr("version") = build::version();
  module.attr("compiler") = build::compiler();
  module.attr("eigen_version") = std::to_string(EIGEN_WORLD_VERSION) + "." +
                                 std::to_string(EIGEN_MAJOR_VERSION) + "." +
                                 std::to_string(EIGEN_MINOR_VERSION);
}

}  // namespace burstkit::bindings::for_simd
