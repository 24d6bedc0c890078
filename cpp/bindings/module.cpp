#include <exception>

#include "bindings/common.hpp"

namespace burstkit::bindings {

void bind_bursts(py::module_& module);
void bind_cascade(py::module_& module);
void bind_changepoints(py::module_& module);
void bind_deltaspot(py::module_& module);
void bind_graph(py::module_& module);
void bind_numeric(py::module_& module);
void bind_simd(py::module_& module);
void bind_spans(py::module_& module);
void bind_spikem(py::module_& module);
void bind_spikem_graph(py::module_& module);
void bind_voter(py::module_& module);

namespace {

void translate_input_error(std::exception_ptr raised) {
  try {
    if (raised) std::rethrow_exception(std::move(raised));
  } catch (const InputError& error) {
    py::set_error(py::module_::import("burstkit._errors").attr("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "burstkit's kernels. Private: use the package's own functions.";
  py::register_local_exception_translator(translate_input_error);
  bind_graph(module);  // first, so that later signatures can name its type
  bind_bursts(module);
  bind_cascade(module);
  bind_changepoints(module);
  bind_deltaspot(module);
  bind_numeric(module);
  bind_simd(module);
  bind_spans(module);
  bind_spikem(module);
  bind_spikem_graph(module);
  bind_voter(module);
}

}  // namespace burstkit::bindings
