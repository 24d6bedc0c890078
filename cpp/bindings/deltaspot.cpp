#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "bindings/common.hpp"
#include "deltaspot/objective.hpp"
#include "deltaspot/screen.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::for_deltaspot {
namespace {

using deltaspot::kCoordinates;
using deltaspot::Model;
using deltaspot::Path;
using deltaspot::Pulse;
using deltaspot::Screen;
using deltaspot::Series;

constexpr int kMaxTicks = 10'000'000;
constexpr int kMaxStrengths = 2000;

Series to_series(const Array<double>& values, bool logarithmic, double offset, double memory) {
  const auto n = length(values);
  require(n >= 1 && n <= kMaxTicks, "give from 1 to 10,000,000 ticks");
  require(offset > 0 && std::isfinite(offset) && std::abs(memory) <= 1,
          "give a positive offset, and a memory within 1");
  require(std::none_of(values.data(), values.data() + n,
                       [](double value) { return value < 0 || std::isinf(value); }),
          "values must be finite and not negative; use NaN for a missing tick");
  return {values.data(), static_cast<int>(n), logarithmic, offset, memory};
}

// `base` points at kCoordinates numbers.
Model to_model(const double* base, int onset, int growth_start, std::ptrdiff_t n) {
  require(onset >= 0 && onset < n, "the onset must be a tick of the series");
  Model model{{}, onset, growth_start};
  std::copy_n(base, kCoordinates, model.x.begin());
  return model;
}

Pulse to_pulse(int begin, int end, int n) {
  require(0 <= begin && begin < end && end <= n, "a shock must lie within the series");
  return {begin, end};
}

// pulses is [m][3]: first tick, end tick, and which of x is its strength.
deltaspot::Objective to_objective(const Series& series, int onset, int growth_start,
                                  const Array<int>& pulses, const Array<double>& x,
                                  Cancel& cancel) {
  const auto strengths = length(x) - kCoordinates;
  require(strengths >= 0 && strengths <= kMaxStrengths && (strengths + 8) * series.n <= 200'000'000,
          "there are too many shocks for a series of this length; shorten it");
  require(pulses.ndim() == 2 && pulses.shape(1) == 3, "give three numbers for each pulse");
  std::vector<deltaspot::Occurrence> occurrences;
  for (const int* row = pulses.data(); row < pulses.data() + pulses.size(); row += 3) {
    require(row[2] >= 0 && row[2] < strengths, "a pulse names a strength that is not there");
    occurrences.push_back({to_pulse(row[0], row[1], series.n), row[2]});
  }
  return {series, to_model(x.data() + strengths, onset, growth_start, series.n),
          std::move(occurrences), static_cast<int>(strengths), cancel};
}

py::array_t<double> ticks_of(const std::vector<double>& padded, int n) {
  return py::array_t<double>(n, padded.data());
}

// settings is [4][len(x)]: lower bounds, upper bounds, and each prior's centre and weight.
py::tuple fit(const Series& series, int onset, int growth_start, const Array<int>& pulses,
              const Array<double>& start, const Array<double>& settings, int max_iterations,
              double tolerance) {
  Cancel cancel(check_interrupt);
  auto objective = to_objective(series, onset, growth_start, pulses, start, cancel);
  const auto size = length(start);
  require(settings.ndim() == 2 && settings.shape(0) == 4 && settings.shape(1) == size,
          "give bounds and a prior for each variable");
  const Eigen::Map<const Eigen::MatrixXd> columns(settings.data(), size, 4);
  Eigen::VectorXd x = Eigen::Map<const Eigen::VectorXd>(start.data(), size);
  const auto with_prior = [&](const Eigen::VectorXd& at, NormalEquations<Eigen::Dynamic>& out) {
    objective(at, out);
    const auto pull = columns.col(3).cwiseProduct(at - columns.col(2));
    out.cost += pull.dot(at - columns.col(2)) / 2;
    out.gradient += pull;
    out.curvature.diagonal() += columns.col(3);
    return true;
  };
  LevenbergMarquardt<> solver(columns.col(0), columns.col(1));
  SolverSummary summary;
  const double squares = without_gil([&](Cancel&) {
    const FlushDenormals flush;
    summary = solver.minimize(with_prior, x, {max_iterations, tolerance, 1e-5, 1e-9, 1e-3});
    return objective.follow(x);
  });
  const Eigen::VectorXd sizes = solver.equations().curvature.diagonal();
  return py::make_tuple(py::array_t<double>(size, x.data()), squares, summary.converged(),
                        py::array_t<double>(size, sizes.data()), objective.path());
}

// Worked out `repeats` times, so that a benchmark can time what each step of a fit computes.
py::tuple jacobian(const Series& series, int onset, int growth_start, const Array<int>& pulses,
                   const Array<double>& x, int repeats) {
  require(repeats >= 1, "repeats must be at least 1");
  Cancel cancel(check_interrupt);
  auto objective = to_objective(series, onset, growth_start, pulses, x, cancel);
  const Eigen::VectorXd point = Eigen::Map<const Eigen::VectorXd>(x.data(), length(x));
  py::array_t<double> slopes({py::ssize_t{series.n}, point.size()});
  double* out = slopes.mutable_data();
  without_gil([&](Cancel&) {
    const FlushDenormals flush;
    for (int i = 0; i < repeats; ++i) {
      objective.follow(point);
      objective.differentiate();
    }
    objective.copy_jacobian(out);
  });
  return py::make_tuple(ticks_of(objective.path().residual, series.n), slopes);
}

py::array_t<double> simulate(const Array<double>& base, int onset, int growth_start,
                             const Array<double>& shock) {
  require(length(base) == kCoordinates, "the base has seven numbers");
  const auto n = length(shock);
  require(n <= kMaxTicks, "give at most 10,000,000 ticks");
  const Model model = to_model(base.data(), onset, growth_start, kMaxTicks + 1);
  const double* shocks = shock.data();
  return to_array(without_gil([&](Cancel&) {
    const FlushDenormals flush;
    std::vector<double> infective(n);
    deltaspot::State state = model.first();
    deltaspot::Slopes unused{};
    for (int t = onset; t < n; ++t) {
      infective[t] = state.infective;
      state = model.step(state, t, shocks[t], unused);
    }
    return infective;
  }));
}

// The search edits paths in small steps, so these methods keep the GIL, which also guards them.
void bind_path(py::module_& module) {
  const auto column = [](std::vector<double> Path::* member) {
    return [member](const Path& path) { return ticks_of(path.*member, path.series.n); };
  };
  py::class_<Path>(module, "ShockPath")
      .def("copy", [](const Path& path) { return path; })
      .def(
          "add",
          [](Path& path, int begin, int end, double strength) {
            require(std::isfinite(strength), "the strength must be finite");
            path.add(to_pulse(begin, end, path.series.n), strength);
          },
          py::arg("begin"), py::arg("end"), py::arg("strength"))
      .def(
          "best_strength",
          [](const Path& path, int begin, int end) {
            Cancel never;
            const auto trial = path.best_strength(to_pulse(begin, end, path.series.n), never);
            return py::make_tuple(trial.strength, trial.saving);
          },
          py::arg("begin"), py::arg("end"))
      .def_property_readonly("infective", column(&Path::infective))
      .def_property_readonly("vigilant", column(&Path::vigilant))
      .def_property_readonly("misfit", column(&Path::misfit))
      .def_property_readonly("residual", column(&Path::residual));
}

Screen to_screen(const Path& path, const std::vector<int>& widths) {
  require(!widths.empty() && widths.size() <= 64 && widths[0] >= 1 && widths.back() <= 1000 &&
              std::adjacent_find(widths.begin(), widths.end(), std::greater_equal<>()) ==
                  widths.end() &&
              path.series.n <= 1'000'000,
          "give at most 64 rising widths from 1 to 1,000, on at most 1,000,000 ticks");
  Cancel cancel(check_interrupt);
  const FlushDenormals flush;
  return {path, widths, cancel};
}

// [period][shared or free][origin, width, strength, saving]
py::array fold(const Screen& screen, const Array<double>& periods, int fewest, double price,
               double most) {
  const auto count = length(periods);
  require(fewest >= 1, "a cycle must occur at least once");
  require(price >= 0 && most >= 0, "the price and the cap must be 0 or more");
  auto rows = without_gil([&](Cancel& cancel) {
    std::vector<double> out;
    for (const double* period = periods.data(); period < periods.data() + count; ++period) {
      require(*period >= 2 && *period <= screen.n,
              "a period must be from 2 ticks to the whole series");
      const auto best = screen.fold(*period, fewest, price, most, cancel);
      for (const auto& cycle : {best.shared, best.free}) {
        out.insert(out.end(), {cycle.origin, 1.0 * cycle.width, cycle.strength, cycle.saving});
      }
    }
    return out;
  });
  return to_array(std::move(rows)).reshape({count, py::ssize_t{2}, py::ssize_t{4}});
}

void bind_screen(py::module_& module) {
  const auto table = [](std::vector<double> Screen::* member) {
    return [member](const Screen& screen) {
      const py::ssize_t item = sizeof(double);
      return py::array_t<double>(
          {static_cast<py::ssize_t>(screen.widths.size()), py::ssize_t{screen.n}},
          {item * screen.stride, item}, (screen.*member).data());
    };
  };
  py::class_<Screen>(module, "ShockScreen")
      .def(py::init(&to_screen), py::arg("path"), py::arg("widths"))
      .def("fold", fold, py::arg("periods"), py::arg("fewest"), py::arg("price"), py::arg("most"))
      .def_property_readonly("slope", table(&Screen::slope))
      .def_property_readonly("size", table(&Screen::size));
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Series>(module, "ShockSeries")
      .def(py::init(&to_series), py::arg("values"), py::arg("logarithmic"), py::arg("offset"),
           py::arg("memory"));
  bind_path(module);
  bind_screen(module);
  module.def("deltaspot_simulate", simulate, py::arg("base"), py::arg("onset"),
             py::arg("growth_start"), py::arg("shock"));
  module.def("deltaspot_jacobian", jacobian, py::arg("series"), py::arg("onset"),
             py::arg("growth_start"), py::arg("pulses"), py::arg("x"), py::arg("repeats") = 1);
  module.def("deltaspot_fit", fit, py::arg("series"), py::arg("onset"), py::arg("growth_start"),
             py::arg("pulses"), py::arg("start"), py::arg("settings"), py::arg("max_iterations"),
             py::arg("tolerance"));
}

}  // namespace burstkit::bindings::for_deltaspot
