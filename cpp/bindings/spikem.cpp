#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <string>

#include "bindings/common.hpp"
#include "spikem/fit.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::bindings::for_spikem {
namespace {

using Fields = std::array<double, 9>;

spikem::Params to_params(const Fields& f) {
  return {f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8]};
}

Fields to_fields(const spikem::Params& p) {
  return {p.population, p.strength, p.birth,  p.shock,   p.noise,
          p.amplitude,  p.phase,    p.period, p.exponent};
}

spikem::Method to_method(const std::string& name) {
  return choice<spikem::Method>(name, {"auto", "direct", "fast"});
}

py::array_t<double> simulate(const Fields& params, int n, const std::string& method) {
  const auto how = to_method(method);
  return to_array(without_gil(
      [&](Cancel& cancel) { return spikem::simulate(to_params(params), n, how, cancel); }));
}

py::array sensitivities(const Fields& params, int n, const std::string& method,
                        bool along_exponent) {
  const auto how = to_method(method);
  auto rows = to_array(without_gil([&](Cancel& cancel) {
    return spikem::sensitivities(to_params(params), n, how, along_exponent, cancel);
  }));
  return rows.reshape({n, simd::kDualLanes});
}

spikem::FitRequest to_request(const Array<double>& counts, const Fields& held,
                              const std::string& loss, double offset) {
  require(length(counts) <= kMaxTicks, "a fit takes at most 10,000,000 ticks");
  return {counts.data(),   static_cast<int>(length(counts)),
          to_params(held), choice<simd::Loss>(loss, {"linear", "sqrt", "log"}),
          offset,          {}};
}

py::tuple equations(const Array<double>& counts, const Fields& held, const std::string& loss,
                    double offset, const Fields& params, bool sketch, int repeats) {
  const auto request = to_request(counts, held, loss, offset);
  const auto found = without_gil([&](Cancel& cancel) {
    return spikem::equations_at(request, to_params(params), sketch, repeats, cancel);
  });
  constexpr int kSize = spikem::kCoordinates;
  return py::make_tuple(found.cost, py::array_t<double>(kSize, found.gradient.data()),
                        py::array_t<double>({kSize, kSize}, found.curvature.data()));
}

py::tuple fit(const Array<double>& counts, const Fields& held, const std::string& loss,
              double offset, const std::optional<Fields>& near,
              const std::optional<Array<double>>& weights, const std::array<double, 6>& priors,
              double most_noise, std::pair<double, double> births) {
  auto request = to_request(counts, held, loss, offset);
  require(!weights || length(*weights) == request.n, "give one weight per tick");
  request.guide = {weights ? weights->data() : nullptr,
                   {priors[0], priors[1]},
                   {priors[2], priors[3]},
                   {priors[4], priors[5]},
                   most_noise,
                   births.first,
                   births.second};
  const auto start = near ? std::optional(to_params(*near)) : std::nullopt;
  const auto result =
      without_gil([&](Cancel& cancel) { return spikem::fit(request, start, cancel); });
  return py::make_tuple(to_fields(result.params), result.squared_error, result.summary.converged(),
                        stop_name(result.summary.stop), result.evaluations, result.at_lower,
                        result.at_upper);
}

}  // namespace

void bind(py::module_& module) {
  module.def("spikem_simulate", simulate, py::arg("params"), py::arg("n"), py::arg("method"));
  module.def("spikem_sensitivities", sensitivities, py::arg("params"), py::arg("n"),
             py::arg("method"), py::arg("along_exponent"));
  module.def("spikem_equations", equations, py::arg("counts"), py::arg("held"), py::arg("loss"),
             py::arg("offset"), py::arg("params"), py::arg("sketch"), py::arg("repeats") = 1);
  module.def("spikem_fit", fit, py::arg("counts"), py::arg("held"), py::arg("loss"),
             py::arg("offset"), py::arg("near") = py::none(), py::arg("weights") = py::none(),
             py::arg("priors") = std::array<double, 6>{}, py::arg("most_noise") = HUGE_VAL,
             py::arg("births") = std::pair{0.0, HUGE_VAL});
}

}  // namespace burstkit::bindings::for_spikem
