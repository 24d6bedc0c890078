// The inner steps of a Delta-SPOT fit, for tests and benchmarks.
#include "bindings/deltaspot.hpp"

#include "numeric/denormals.hpp"

namespace burstkit::bindings::testing_deltaspot {
namespace {

using deltaspot::Candidate;
using deltaspot::Objective;
using deltaspot::Series;
using for_deltaspot::array_of;
using for_deltaspot::to_candidate;

// What each step of a fit works out, done `repeats` times so that a benchmark can time it.
NormalEquations<Eigen::Dynamic> step(Objective& objective, const Eigen::VectorXd& x, int repeats) {
  require(repeats >= 1, "repeats must be at least 1");
  NormalEquations<Eigen::Dynamic> equations(x.size());
  without_gil([&](Cancel& cancel) {
    const FlushDenormals flush;
    for (int i = 0; i < repeats; ++i) {
      equations.cost = objective.follow(x) / 2;
      objective.differentiate(equations, cancel);
    }
  });
  return equations;
}

struct Linearisation {
  py::array_t<double> residuals;  // [ticks]
  py::array_t<double> jacobian;   // [ticks][variables]
};

Linearisation jacobian(const Series& series, int onset, int growth_start, const Array<int>& pulses,
                       const Array<double>& x, int repeats) {
  const Candidate candidate = to_candidate(series, onset, growth_start, pulses, x);
  Objective objective(candidate);
  step(objective, candidate.x, repeats);
  py::array_t<double> slopes({py::ssize_t{series.n}, length(x)});
  double* out = slopes.mutable_data();
  without_gil([&](Cancel&) {
    const FlushDenormals flush;
    objective.write_jacobian(out);
  });
  return {py::array_t<double>(series.n, objective.path.ticks().residual), slopes};
}

struct Equations {
  py::array_t<double> gradient;   // J'r
  py::array_t<double> curvature;  // J'J
};

Equations normal_equations(const Series& series, int onset, int growth_start,
                           const Array<int>& pulses, const Array<double>& x, int repeats) {
  const Candidate candidate = to_candidate(series, onset, growth_start, pulses, x);
  Objective objective(candidate);
  const auto equations = step(objective, candidate.x, repeats);
  return {array_of(equations.gradient),
          py::array_t<double>({length(x), length(x)}, equations.curvature.data())};
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Linearisation>(module, "ShockLinearisation")
      .def_readonly("residuals", &Linearisation::residuals)
      .def_readonly("jacobian", &Linearisation::jacobian);
  py::class_<Equations>(module, "ShockEquations")
      .def_readonly("gradient", &Equations::gradient)
      .def_readonly("curvature", &Equations::curvature);
  module.def("deltaspot_jacobian", jacobian, py::arg("series"), py::arg("onset"),
             py::arg("growth_start"), py::arg("pulses"), py::arg("x"), py::arg("repeats") = 1);
  module.def("deltaspot_normal_equations", normal_equations, py::arg("series"), py::arg("onset"),
             py::arg("growth_start"), py::arg("pulses"), py::arg("x"), py::arg("repeats") = 1);
}

}  // namespace burstkit::bindings::testing_deltaspot
