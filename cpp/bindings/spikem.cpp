#include "bindings/spikem.hpp"

#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <string>
#include <tuple>

#include "bindings/common.hpp"
#include "spikem/evidence.hpp"
#include "spikem/period.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::bindings::for_spikem {
namespace {

using spikem::Params;
using spikem::Prior;
using spikem::Solution;

// A guide that keeps its weights alive.
struct OwnedGuide {
  std::optional<Array<double>> weights;
  spikem::Guide guide;
};

spikem::Method to_method(const std::string& name) {
  return choice<spikem::Method>(name, {"auto", "direct", "fast"});
}

py::array_t<double> simulate(const Params& params, int n, const std::string& method) {
  const auto how = to_method(method);
  return to_array(
      without_gil([&](Cancel& cancel) { return spikem::simulate(params, n, how, cancel); }));
}

py::array sensitivities(const Params& params, int n, const std::string& method,
                        bool along_exponent) {
  const auto how = to_method(method);
  auto rows = to_array(without_gil([&](Cancel& cancel) {
    return spikem::sensitivities(params, n, how, along_exponent, cancel);
  }));
  return rows.reshape({n, simd::kDualLanes});
}

spikem::FitRequest guided(spikem::FitRequest request, const OwnedGuide* guide) {
  if (guide == nullptr) return request;
  const auto& weights = guide->weights;
  require(!weights || length(*weights) == request.n, "give one weight per tick");
  request.guide = guide->guide;
  request.guide.weights = weights ? weights->data() : nullptr;
  return request;
}

Solution fit(const Array<double>& counts, const Params& held, const std::string& loss,
             double offset, const std::optional<Params>& near, const OwnedGuide* guide,
             bool screen) {
  const auto request = guided(to_request(counts, held, loss, offset), guide);
  const auto effort = screen ? spikem::Effort::kScreen : spikem::Effort::kWhole;
  return without_gil(
      [&](Cancel& cancel) { return spikem::solve(request, held.period, near, effort, cancel); });
}

Solution fit_any_period(const Array<double>& counts, const Params& held, const std::string& loss,
                        double offset, const OwnedGuide* guide, int ticks,
                        std::optional<std::vector<double>> periods) {
  const auto request = guided(to_request(counts, held, loss, offset), guide);
  const spikem::Calendar calendar{ticks, std::move(periods)};
  return without_gil(
      [&](Cancel& cancel) { return spikem::solve_with_best_period(request, calendar, cancel); });
}

// The counts, the held parameters, the loss's offset, whether to find the period, and the
// calendar's.
using Series = std::tuple<Array<double>, Params, double, bool, std::optional<std::vector<double>>>;

// Each series' fit and whether it beats the background, in one spell without the GIL.
std::vector<std::pair<Solution, bool>> fit_group(const std::vector<Series>& group,
                                                 const std::string& loss) {
  std::vector<spikem::FitRequest> requests;
  requests.reserve(group.size());
  for (const auto& [counts, held, offset, is_auto, periods] : group) {
    requests.push_back(to_request(counts, held, loss, offset));
  }
  return without_gil([&](Cancel& cancel) {
    std::vector<std::pair<Solution, bool>> found;
    found.reserve(group.size());
    for (const auto& [counts, held, offset, is_auto, periods] : group) {
      const spikem::FitRequest& request = requests[found.size()];
      Solution fit = is_auto
                         ? spikem::solve_with_best_period(request, {request.n, periods}, cancel)
                         : spikem::solve(request, held.period, {}, spikem::Effort::kWhole, cancel);
      const bool has_spike = spikem::beats_background(request.counts, fit.fitted.data(), request.n,
                                                      fit.params, cancel);
      found.emplace_back(std::move(fit), has_spike);
    }
    return found;
  });
}

bool beats_background(const Array<double>& counts, const Array<double>& fitted,
                      const Params& params) {
  const int n = ticks_of(counts, fitted);
  return without_gil([&](Cancel& cancel) {
    return spikem::beats_background(counts.data(), fitted.data(), n, params, cancel);
  });
}

// "lower" or "upper" for each parameter that sits on a bound.
py::dict at_bounds(const Solution& result) {
  constexpr std::array<const char*, spikem::kCoordinates> kNames{
      "population", "strength", "shock", "noise", "amplitude", "phase", "exponent"};
  py::dict sides;
  for (int i = 0; i < spikem::kCoordinates; ++i) {
    if (result.bounds[i] == spikem::Bound::kNone) continue;
    sides[kNames[i]] = result.bounds[i] == spikem::Bound::kLower ? "lower" : "upper";
  }
  return sides;
}

void bind_structs(py::module_& module) {
  const double unknown = NAN;
  py::class_<Params>(module, "SpikemParams")
      .def(py::init<double, double, double, double, double, double, double, double, double>(),
           py::arg("population") = unknown, py::arg("strength") = unknown,
           py::arg("birth") = unknown, py::arg("shock") = unknown, py::arg("noise") = unknown,
           py::arg("amplitude") = unknown, py::arg("phase") = unknown, py::arg("period") = unknown,
           py::arg("exponent") = unknown)
      .def_readonly("population", &Params::population)
      .def_readonly("strength", &Params::strength)
      .def_readonly("birth", &Params::birth)
      .def_readonly("shock", &Params::shock)
      .def_readonly("noise", &Params::noise)
      .def_readonly("amplitude", &Params::amplitude)
      .def_readonly("phase", &Params::phase)
      .def_readonly("period", &Params::period)
      .def_readonly("exponent", &Params::exponent)
      .def("values", [](const Params& p) {
        return py::make_tuple(p.population, p.strength, p.birth, p.shock, p.noise, p.amplitude,
                              p.phase, p.period, p.exponent);
      });
  py::class_<Prior>(module, "SpikemPrior")
      .def(py::init<double, double>(), py::arg("centre"), py::arg("weight"));
  py::class_<OwnedGuide>(module, "SpikemGuide")
      .def(py::init([](std::optional<Array<double>> weights, Prior log_population, Prior strength,
                       Prior amplitude, double most_noise, double first_birth, double last_birth) {
             return OwnedGuide{std::move(weights),
                               {nullptr, log_population, strength, amplitude, most_noise,
                                first_birth, last_birth}};
           }),
           py::arg("weights") = py::none(), py::arg("log_population") = Prior{},
           py::arg("strength") = Prior{}, py::arg("amplitude") = Prior{},
           py::arg("most_noise") = HUGE_VAL, py::arg("first_birth") = 0.0,
           py::arg("last_birth") = HUGE_VAL);
  py::class_<Solution>(module, "SpikemFit")
      .def_readonly("params", &Solution::params)
      .def_readonly("squared_error", &Solution::squared_error)
      .def_property_readonly(
          "fitted", [](const Solution& result) { return to_array(std::vector(result.fitted)); })
      .def_readonly("evaluations", &Solution::evaluations)
      .def_property_readonly("converged",
                             [](const Solution& result) { return result.summary.converged(); })
      .def_property_readonly("stop_reason",
                             [](const Solution& result) { return stop_name(result.summary.stop); })
      .def_property_readonly("at_bounds", at_bounds);
}

}  // namespace

void bind(py::module_& module) {
  bind_structs(module);
  module.def("spikem_simulate", simulate, py::arg("params"), py::arg("n"), py::arg("method"));
  module.def("spikem_sensitivities", sensitivities, py::arg("params"), py::arg("n"),
             py::arg("method"), py::arg("along_exponent"));
  module.def("spikem_beats_background", beats_background, py::arg("counts"), py::arg("fitted"),
             py::arg("params"));
  module.def("spikem_fit_any_period", fit_any_period, py::arg("counts"), py::arg("held"),
             py::arg("loss"), py::arg("offset"), py::arg("guide"), py::arg("ticks"),
             py::arg("periods"));
  module.def("spikem_fit_group", fit_group, py::arg("group"), py::arg("loss"));
  module.def("spikem_fit", fit, py::arg("counts"), py::arg("held"), py::arg("loss"),
             py::arg("offset"), py::arg("near") = py::none(), py::arg("guide") = py::none(),
             py::arg("screen") = false);
}

}  // namespace burstkit::bindings::for_spikem
