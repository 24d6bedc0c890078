#include "bindings/deltaspot.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "deltaspot/fit.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::for_deltaspot {
namespace {

using deltaspot::Fitted;
using deltaspot::Settings;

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

// One model to fit, and the most squared residuals at which the fit would be of use.
struct Task {
  Series series;
  Model model;
  std::vector<deltaspot::TrialShock> shocks;
  Array<double> bounds;  // [lower, upper][every strength, and then each of the base]
  double goal;
};

// The fields of the search's TrialShock. A named tuple is read far faster than attributes are.
using ShockFields = std::tuple<std::optional<double>, double, int, std::vector<double>>;

Task to_task(const Series& series, int onset, int growth_start, const Array<double>& base,
             std::vector<ShockFields> shocks, const Array<double>& bounds, double goal) {
  require(length(base) == kCoordinates, "the base has seven numbers");
  Task task{series, to_model(base.data(), onset, growth_start, series.n), {}, bounds, goal};
  task.shocks.reserve(shocks.size());
  for (auto& [period, origin, width, strengths] : shocks) {
    task.shocks.push_back({period, origin, width, std::move(strengths)});
  }
  return task;
}

// Nothing if there are too many strengths, or a cycle does not repeat within the series.
std::optional<Candidate> candidate_for(const Task& task, int most_strengths) {
  auto candidate = candidate_of(task.series, task.model, task.shocks);
  const auto count = candidate ? candidate->x.size() - kCoordinates : 0;
  if (count > most_strengths || !is_small_enough(count, task.series.n)) return std::nullopt;
  return candidate;
}

Settings to_settings(const Array<double>& bounds, Eigen::Index size) {
  require(bounds.ndim() == 2 && bounds.shape(0) == 2 && bounds.shape(1) == 1 + kCoordinates,
          "give two bounds for the strengths, and two for each number of the base");
  Settings settings = Settings::Zero(size, 4);
  for (int side = 0; side < 2; ++side) {
    settings.col(side).setConstant(*bounds.data(side, 0));
    std::copy_n(bounds.data(side, 1), kCoordinates, &settings(size - kCoordinates, side));
  }
  return settings;
}

// The fit of each task, or nothing if it cannot be fitted or does not reach its goal. One call
// takes many, so that other threads get the GIL for a useful time.
std::vector<std::optional<Fitted>> fit_tasks(const std::vector<Task>& tasks, int most_strengths,
                                             int max_iterations, double tolerance) {
  std::vector<std::optional<Candidate>> candidates;
  std::vector<Settings> settings;
  for (const Task& task : tasks) {
    const auto& candidate = candidates.emplace_back(candidate_for(task, most_strengths));
    settings.push_back(candidate ? to_settings(task.bounds, candidate->x.size()) : Settings());
  }
  std::vector<std::optional<Fitted>> fits(tasks.size());
  without_gil([&](Cancel& cancel) {
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      const auto& candidate = candidates[i];
      if (!candidate) continue;
      const double goal = tasks[i].goal;
      Fitted found =
          deltaspot::fit(*candidate, settings[i], max_iterations, tolerance, goal, cancel);
      if (found.squares <= goal) fits[i] = std::move(found);
    }
  });
  return fits;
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
    for (int t = onset; t < n; ++t) {
      infective[t] = state.infective;
      state = model.step(state, t, shocks[t]);
    }
    return infective;
  }));
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Series>(module, "ShockSeries")
      .def(py::init(&to_series), py::arg("values"), py::arg("logarithmic"), py::arg("offset"),
           py::arg("memory"), py::arg("weights") = py::none());
  py::class_<Task>(module, "ShockTask")
      .def(py::init(&to_task), py::arg("series"), py::arg("onset"), py::arg("growth_start"),
           py::arg("base"), py::arg("shocks"), py::arg("bounds"), py::arg("goal"));
  // Lists, since the search reads a few numbers at a time.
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
  module.def("deltaspot_simulate", simulate, py::arg("base"), py::arg("onset"),
             py::arg("growth_start"), py::arg("shock"));
  module.def("deltaspot_first_ticks", deltaspot::first_ticks, py::arg("origin"), py::arg("period"),
             py::arg("n"));
  module.def("deltaspot_fit_tasks", fit_tasks, py::arg("tasks"), py::arg("most_strengths"),
             py::arg("max_iterations"), py::arg("tolerance"));
  module.def("deltaspot_fit", fit, py::arg("series"), py::arg("onset"), py::arg("growth_start"),
             py::arg("pulses"), py::arg("start"), py::arg("settings"), py::arg("max_iterations"),
             py::arg("tolerance"));
}

}  // namespace burstkit::bindings::for_deltaspot
