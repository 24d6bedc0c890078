// The inner steps of a Delta-SPOT fit, for tests and benchmarks.
#include "bindings/deltaspot.hpp"

#include <pybind11/stl.h>

#include "deltaspot/fit.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::testing_deltaspot {
namespace {

using deltaspot::Candidate;
using deltaspot::Fitted;
using deltaspot::kCoordinates;
using deltaspot::Objective;
using deltaspot::Series;
using deltaspot::Settings;
using for_deltaspot::checked_pulse;
using for_deltaspot::to_model;

// Higher limits admit more shocks, at more memory and time for each step of a fit.
constexpr int kMaxStrengths = 2000;
constexpr std::ptrdiff_t kMaxCells = 200'000'000;  // of the Jacobian

bool is_small_enough(std::ptrdiff_t strengths, int n) {
  return strengths <= kMaxStrengths && (strengths + 8) * n <= kMaxCells;
}

// pulses is [m][3]: first tick, end tick, and which of x is its strength.
Candidate to_candidate(const Series& series, int onset, int growth_start, const Array<int>& pulses,
                       const Array<double>& x) {
  const auto strengths = length(x) - kCoordinates;
  require(strengths >= 0 && is_small_enough(strengths, series.n),
          "there are too many shocks for a series of this length; shorten it");
  require(pulses.ndim() == 2 && pulses.shape(1) == 3, "give three numbers for each pulse");
  std::vector<deltaspot::Occurrence> occurrences;
  for (const int* row = pulses.data(); row < pulses.data() + pulses.size(); row += 3) {
    require(row[2] >= 0 && row[2] < strengths, "a pulse names a strength that is not there");
    occurrences.push_back({checked_pulse(row[0], row[1], series.n), row[2]});
  }
  return {series, to_model(x.data() + strengths, onset, growth_start, series.n),
          std::move(occurrences), Eigen::Map<const Eigen::VectorXd>(x.data(), length(x))};
}

py::array_t<double> array_of(const Eigen::VectorXd& values) {
  return py::array_t<double>(values.size(), values.data());
}

Series to_series(const Array<double>& values, bool logarithmic, double offset, double memory,
                 const std::optional<Array<double>>& weights) {
  const auto n = length(values);
  require(n >= 1 && n <= kMaxTicks, "give from 1 to 10,000,000 ticks");
  require(offset > 0 && std::isfinite(offset) && std::abs(memory) <= 1,
          "give a positive offset, and a memory within 1");
  require(std::none_of(values.data(), values.data() + n,
                       [](double value) { return value < 0 || std::isinf(value); }),
          "values must be finite and not negative; use NaN for a missing tick");
  require(!weights || (length(*weights) == n &&
                       std::all_of(weights->data(), weights->data() + n,
                                   [](double weight) { return weight > 0 && weight < 1e100; })),
          "give a positive weight for each tick");
  return {
      values.data(), weights ? weights->data() : nullptr, static_cast<int>(n), logarithmic, offset,
      memory};
}

// settings is [4][len(x)]: lower bounds, upper bounds, and each prior's centre and weight.
Fitted fit(const Series& series, int onset, int growth_start, const Array<int>& pulses,
           const Array<double>& start, const Array<double>& settings, int max_iterations,
           double tolerance) {
  const Candidate candidate = to_candidate(series, onset, growth_start, pulses, start);
  require(settings.ndim() == 2 && settings.shape(0) == 4 && settings.shape(1) == length(start),
          "give bounds and a prior for each variable");
  const Settings columns = Eigen::Map<const Settings>(settings.data(), length(start), 4);
  return without_gil([&](Cancel& cancel) {
    return deltaspot::fit(candidate, columns, max_iterations, tolerance, HUGE_VAL, cancel);
  });
}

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
  py::class_<Series>(module, "ShockSeries")
      .def(py::init(&to_series), py::arg("values"), py::arg("logarithmic"), py::arg("offset"),
           py::arg("memory"), py::arg("weights") = py::none());
  const auto listed = [](Eigen::VectorXd Fitted::* member) {
    return [member](const Fitted& found) {
      return std::vector((found.*member).begin(), (found.*member).end());
    };
  };
  py::class_<Fitted>(module, "ShockFit")
      .def_property_readonly("x", listed(&Fitted::x))
      .def_property_readonly("sizes", listed(&Fitted::sizes))
      .def_readonly("squares", &Fitted::squares)
      .def_readonly("converged", &Fitted::converged)
      .def_readonly("path", &Fitted::path);
  module.def("deltaspot_fit", fit, py::arg("series"), py::arg("onset"), py::arg("growth_start"),
             py::arg("pulses"), py::arg("start"), py::arg("settings"), py::arg("max_iterations"),
             py::arg("tolerance"));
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
