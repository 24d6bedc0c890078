#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "bindings/common.hpp"
#include "deltaspot/fit.hpp"
#include "deltaspot/pieces.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::for_deltaspot {
namespace {

using deltaspot::Candidate;
using deltaspot::checked_pulse;
using deltaspot::Fitted;
using deltaspot::kCoordinates;
using deltaspot::Model;
using deltaspot::Objective;
using deltaspot::Series;
using deltaspot::Settings;

constexpr int kMaxStrengths = 2000;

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

// `base` points at kCoordinates numbers.
Model to_model(const double* base, int onset, int growth_start, std::ptrdiff_t n) {
  require(onset >= 0 && onset < n, "the onset must be a tick of the series");
  Model model{{}, onset, growth_start};
  std::copy_n(base, kCoordinates, model.x.begin());
  return model;
}

bool is_small_enough(std::ptrdiff_t strengths, int n) {
  return strengths <= kMaxStrengths && (strengths + 8) * n <= 200'000'000;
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

// settings is [4][len(x)]: lower bounds, upper bounds, and each prior's centre and weight.
py::tuple fit(const Series& series, int onset, int growth_start, const Array<int>& pulses,
              const Array<double>& start, const Array<double>& settings, int max_iterations,
              double tolerance) {
  const Candidate candidate = to_candidate(series, onset, growth_start, pulses, start);
  require(settings.ndim() == 2 && settings.shape(0) == 4 && settings.shape(1) == length(start),
          "give bounds and a prior for each variable");
  const Settings columns = Eigen::Map<const Settings>(settings.data(), length(start), 4);
  Fitted found = without_gil([&](Cancel& cancel) {
    return deltaspot::fit(candidate, columns, max_iterations, tolerance, HUGE_VAL, cancel);
  });
  return py::make_tuple(array_of(found.x), found.squares, found.converged, array_of(found.sizes),
                        std::move(found.path));
}

// Series, onset, growth start, base, pieces, bounds, and the most squares that would be of use.
// bounds is [2][1 + kCoordinates]: the lower and upper one of every strength, and of the base.
using Draft = std::tuple<Series, int, int, Array<double>, std::vector<deltaspot::Piece>,
                         Array<double>, double>;

// Nothing if there are too many strengths, or a cycle does not repeat within the series.
std::optional<Candidate> to_candidate(const Draft& draft, int most_strengths) {
  const auto& [series, onset, growth_start, base, pieces, bounds, goal] = draft;
  require(length(base) == kCoordinates, "the base has seven numbers");
  auto candidate =
      candidate_of(series, to_model(base.data(), onset, growth_start, series.n), pieces);
  const auto count = candidate ? candidate->x.size() - kCoordinates : 0;
  if (count > most_strengths || !is_small_enough(count, series.n)) return std::nullopt;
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

// For each draft, what `fit` returns with lists for arrays, or None if it cannot be fitted or does
// not reach its goal. One call takes many, so that other threads get the GIL for a useful time.
py::list fit_drafts(const std::vector<Draft>& drafts, int most_strengths, int max_iterations,
                    double tolerance) {
  std::vector<std::optional<Candidate>> candidates;
  std::vector<Settings> settings;
  for (const Draft& draft : drafts) {
    const auto& candidate = candidates.emplace_back(to_candidate(draft, most_strengths));
    settings.push_back(candidate ? to_settings(std::get<5>(draft), candidate->x.size())
                                 : Settings());
  }
  std::vector<std::optional<Fitted>> fits(drafts.size());
  without_gil([&](Cancel& cancel) {
    for (std::size_t i = 0; i < drafts.size(); ++i) {
      const auto& candidate = candidates[i];
      if (!candidate) continue;
      const double goal = std::get<6>(drafts[i]);
      Fitted found =
          deltaspot::fit(*candidate, settings[i], max_iterations, tolerance, goal, cancel);
      if (found.squares <= goal) fits[i] = std::move(found);
    }
  });
  const auto listed = [](const Eigen::VectorXd& v) { return std::vector(v.begin(), v.end()); };
  py::list results;
  for (auto& found : fits) {
    if (found) {
      results.append(py::make_tuple(listed(found->x), found->squares, found->converged,
                                    listed(found->sizes), std::move(found->path)));
    } else {
      results.append(py::none());
    }
  }
  return results;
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

// The residuals and their Jacobian.
py::tuple jacobian(const Series& series, int onset, int growth_start, const Array<int>& pulses,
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
  return py::make_tuple(py::array_t<double>(series.n, objective.path.ticks().residual), slopes);
}

// J'r and J'J.
py::tuple normal_equations(const Series& series, int onset, int growth_start,
                           const Array<int>& pulses, const Array<double>& x, int repeats) {
  const Candidate candidate = to_candidate(series, onset, growth_start, pulses, x);
  Objective objective(candidate);
  const auto equations = step(objective, candidate.x, repeats);
  return py::make_tuple(array_of(equations.gradient),
                        py::array_t<double>({length(x), length(x)}, equations.curvature.data()));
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
  module.def("deltaspot_simulate", simulate, py::arg("base"), py::arg("onset"),
             py::arg("growth_start"), py::arg("shock"));
  module.def("deltaspot_jacobian", jacobian, py::arg("series"), py::arg("onset"),
             py::arg("growth_start"), py::arg("pulses"), py::arg("x"), py::arg("repeats") = 1);
  module.def("deltaspot_normal_equations", normal_equations, py::arg("series"), py::arg("onset"),
             py::arg("growth_start"), py::arg("pulses"), py::arg("x"), py::arg("repeats") = 1);
  module.def("deltaspot_first_ticks", deltaspot::first_ticks, py::arg("origin"), py::arg("period"),
             py::arg("n"));
  module.def("deltaspot_fit_drafts", fit_drafts, py::arg("drafts"), py::arg("most_strengths"),
             py::arg("max_iterations"), py::arg("tolerance"));
  module.def("deltaspot_fit", fit, py::arg("series"), py::arg("onset"), py::arg("growth_start"),
             py::arg("pulses"), py::arg("start"), py::arg("settings"), py::arg("max_iterations"),
             py::arg("tolerance"));
}

}  // namespace burstkit::bindings::for_deltaspot
