// What one step of a SpikeM fit computes, and the evidence for its spike, for tests and benchmarks.
#include "bindings/spikem.hpp"

#include <string>

#include "bindings/common.hpp"
#include "spikem/evidence.hpp"
#include "spikem/fit.hpp"

namespace burstkit::bindings::testing_spikem {
namespace {

struct Equations {
  double cost;
  py::array_t<double> gradient, curvature;
};

Equations equations(const Array<double>& counts, const spikem::Params& held,
                    const std::string& loss, double offset, const spikem::Params& params,
                    const std::string& how, int repeats) {
  const auto way = choice<spikem::Evaluation>(how, {"exact", "sketch"});
  const auto request = for_spikem::to_request(counts, held, loss, offset);
  const auto found = without_gil(
      [&](Cancel& cancel) { return spikem::equations_at(request, params, way, repeats, cancel); });
  constexpr int kSize = spikem::kCoordinates;
  return {found.cost, py::array_t<double>(kSize, found.gradient.data()),
          py::array_t<double>({kSize, kSize}, found.curvature.data())};
}

double evidence(const Array<double>& counts, const Array<double>& fitted,
                const spikem::Params& params, double enough) {
  const int n = for_spikem::ticks_of(counts, fitted);
  return without_gil([&](Cancel& cancel) {
    return spikem::evidence(counts.data(), fitted.data(), n, params, enough, cancel);
  });
}

}  // namespace

void bind(py::module_& module) {
  module.def("spikem_evidence", evidence, py::arg("counts"), py::arg("fitted"), py::arg("params"),
             py::arg("enough"));
  py::class_<Equations>(module, "SpikemEquations")
      .def_readonly("cost", &Equations::cost)
      .def_readonly("gradient", &Equations::gradient)
      .def_readonly("curvature", &Equations::curvature);
  module.def("spikem_equations", equations, py::arg("counts"), py::arg("held"), py::arg("loss"),
             py::arg("offset"), py::arg("params"), py::arg("how"), py::arg("repeats") = 1);
}

}  // namespace burstkit::bindings::testing_spikem
