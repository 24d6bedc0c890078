#include <exception>

#include "bindings/common.hpp"

// Each file has its own namespace, so that several can be compiled as one unit.
#define BURSTKIT_DECLARE_BINDING(name) \
  namespace name {                     \
  void bind(py::module_& module);      \
  }

namespace burstkit::bindings {

BURSTKIT_DECLARE_BINDING(for_bursts)
BURSTKIT_DECLARE_BINDING(for_cascade)
BURSTKIT_DECLARE_BINDING(for_cascade_simulate)
BURSTKIT_DECLARE_BINDING(for_changepoints)
BURSTKIT_DECLARE_BINDING(for_deltaspot)
BURSTKIT_DECLARE_BINDING(for_explain)
BURSTKIT_DECLARE_BINDING(for_graph)
BURSTKIT_DECLARE_BINDING(for_monitor)
BURSTKIT_DECLARE_BINDING(for_numeric)
BURSTKIT_DECLARE_BINDING(for_simd)
BURSTKIT_DECLARE_BINDING(for_spans)
BURSTKIT_DECLARE_BINDING(for_spikem)
BURSTKIT_DECLARE_BINDING(for_spikem_forecast)
BURSTKIT_DECLARE_BINDING(for_spikem_graph)
BURSTKIT_DECLARE_BINDING(for_streams)
BURSTKIT_DECLARE_BINDING(for_text)
BURSTKIT_DECLARE_BINDING(for_voter)
BURSTKIT_DECLARE_BINDING(testing_deltaspot)
BURSTKIT_DECLARE_BINDING(testing_deltaspot_screen)
BURSTKIT_DECLARE_BINDING(testing_explain)
BURSTKIT_DECLARE_BINDING(testing_numeric)
BURSTKIT_DECLARE_BINDING(testing_spikem)

namespace {

void translate_input_error(std::exception_ptr raised) {
  try {
    if (raised) std::rethrow_exception(std::move(raised));
  } catch (const InputError& error) {
    py::set_error(py::module_::import("burstkit").attr("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "burstkit's kernels. Private: use the package's own functions.";
  py::register_local_exception_translator(translate_input_error);
  for_graph::bind(module);  // first, so that later signatures can name its type
  for_bursts::bind(module);
  for_cascade::bind(module);
  for_cascade_simulate::bind(module);
  for_changepoints::bind(module);
  for_deltaspot::bind(module);
  for_explain::bind(module);
  for_monitor::bind(module);
  for_numeric::bind(module);
  for_simd::bind(module);
  for_spans::bind(module);
  for_spikem::bind(module);
  for_spikem_forecast::bind(module);
  for_spikem_graph::bind(module);
  for_streams::bind(module);
  for_text::bind(module);
  for_voter::bind(module);
#ifdef BURSTKIT_TESTING
  testing_deltaspot::bind(module);
  testing_deltaspot_screen::bind(module);
  testing_explain::bind(module);
  testing_numeric::bind(module);
  testing_spikem::bind(module);
#endif
}

}  // namespace burstkit::bindings
