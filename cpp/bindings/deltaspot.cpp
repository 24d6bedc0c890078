#include "bindings/deltaspot.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "deltaspot/search/cycle_moves.hpp"
#include "deltaspot/search/local.hpp"
#include "deltaspot/search/search.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::for_deltaspot {
namespace {

using deltaspot::CyclicShock;
using deltaspot::Dates;
using deltaspot::Day;
using deltaspot::kCoordinates;
using deltaspot::Model;
using deltaspot::OneOff;
using deltaspot::Problem;
using deltaspot::TrialModel;
using deltaspot::Values;

constexpr int kMostSearched = 100'000;  // ticks
constexpr double kLargest = 1e300;
constexpr double kShortestUsual = 1e-9;  // ticks
constexpr int kFarthestYear = 1'000'000;

bool is_within(double value, double least, double most) { return value >= least && value <= most; }

// A series, and what is known of its times.
struct Question {
  Values counts;
  std::vector<deltaspot::UsualPeriod> usual;
  deltaspot::Calendar calendar;

  [[nodiscard]] int n() const { return static_cast<int>(counts.size()); }
  [[nodiscard]] Problem logs(Cancel& cancel) const {
    return {counts, true, usual, calendar, cancel};
  }
  [[nodiscard]] Problem roots(Cancel& cancel) const {
    return {counts, false, usual, calendar, cancel};
  }
};

// `usual` maps periods to their prices, and `first_day` is given if the ticks are days.
Question to_question(const Array<double>& counts, const std::map<double, double>& usual,
                     std::optional<Day> first_day) {
  Question question{copied(counts), {}, {}};
  const Values& values = question.counts;
  require(values.size() >= 2 && values.size() <= kMostSearched, "give from 2 to 100,000 ticks");
  require(std::all_of(values.begin(), values.end(),
                      [](double x) { return std::isnan(x) || is_within(x, 0, kLargest); }) &&
              std::any_of(values.begin(), values.end(), [](double x) { return x >= 1 / kLargest; }),
          "counts must be finite and not negative, and one must be positive");
  for (const auto& [ticks, price] : usual) {
    require(is_within(ticks, kShortestUsual, kLargest) && is_within(price, 0, kLargest),
            "give positive periods, and prices of 0 or more");
    question.usual.push_back({ticks, price});
  }
  if (first_day) question.calendar = {*first_day, question.n()};
  return question;
}

Day to_day(int year, int month, int day, int weekday) {
  require(is_within(year, -kFarthestYear, kFarthestYear) && is_within(month, 1, 12) &&
              is_within(day, 1, 31) && is_within(weekday, 0, 6),
          "give a real date");
  return {year, month, day, weekday};
}

Dates to_dates(std::optional<int> month, std::optional<int> weekday, int offset) {
  require(is_within(month.value_or(1), 1, 12) && is_within(weekday.value_or(0), 0, 6) &&
              is_within(offset, -deltaspot::kFarthestOffset, deltaspot::kFarthestOffset),
          "give a month from 1 to 12, a weekday from 0 to 6, and an offset within 60 days");
  return {month, weekday, offset};
}

OneOff to_one_off(int begin, int width, double strength) {
  require(is_within(begin, 0, kMaxTicks) && is_within(width, 1, kMaxTicks) &&
              is_within(strength, 0, kLargest),
          "give a shock a start and a strength of 0 or more, and a positive width");
  return {begin, width, strength};
}

CyclicShock to_cycle(double period, double origin, int width, Values strengths,
                     std::optional<Dates> dates) {
  require(is_within(period, 1, kLargest) && is_within(origin, -1, kMaxTicks) &&
              is_within(width, 1, std::min<double>(period, kMaxTicks)) && !strengths.empty() &&
              std::all_of(strengths.begin(), strengths.end(),
                          [](double s) { return is_within(s, 0, kLargest); }),
          "give a cycle a period of at least its width, a start, and strengths of 0 or more");
  return {period, origin, width, std::move(strengths), dates};
}

// A model in the units of a series whose peak is 1. Without growth, `growth_start` is past the end.
TrialModel to_trial(const Array<double>& base, int onset, int growth_start,
                    std::vector<CyclicShock> cycles, std::vector<OneOff> one_offs, double memory) {
  require(length(base) == kCoordinates && base.at(deltaspot::kCrowding) > 0 &&
              std::all_of(base.data(), base.data() + kCoordinates,
                          [](double x) { return std::isfinite(x); }),
          "the base has seven finite numbers, and the first is positive");
  require(is_within(memory, 0, 1) && growth_start >= 0,
          "give a memory from 0 to 1, and a tick for growth");
  TrialModel model;
  model.base = to_model(base.data(), onset, growth_start, kMaxTicks);
  model.cycles = std::move(cycles);
  model.one_offs = std::move(one_offs);
  model.memory = memory;
  return model;
}

void check_within(const std::vector<OneOff>& shocks, int n) {
  for (const OneOff& shock : shocks) checked_pulse(shock.begin, shock.begin + shock.width, n);
}

void check_within(const TrialModel& model, int n) {
  require(model.base.onset < n, "the onset must be a tick of the series");
  check_within(model.one_offs, n);
}

// With a strength for each occurrence, and each cycle of dates at its first tick.
TrialModel spelt_out(const Problem& problem, TrialModel model) {
  for (CyclicShock& cycle : model.cycles) {
    const std::vector<int> begins = problem.begins(cycle);
    if (cycle.dates && !begins.empty()) cycle.origin = begins[0];
    cycle = freed(problem, cycle);
  }
  return model;
}

TrialModel search(const Question& question, const std::vector<OneOff>& known, bool finish) {
  check_within(known, question.n());
  return without_gil([&](Cancel& cancel) {
    const FlushDenormals flush;
    const Problem problem = question.logs(cancel);
    TrialModel model = deltaspot::search(problem, known);
    if (finish) model = deltaspot::finish(problem, question.roots(cancel), std::move(model));
    return spelt_out(problem, std::move(model));
  });
}

TrialModel resume(const Question& question, const TrialModel& earlier) {
  check_within(earlier, question.n());
  return without_gil([&](Cancel& cancel) {
    const FlushDenormals flush;
    const Problem problem = question.logs(cancel);
    return spelt_out(problem, deltaspot::resume(problem, earlier));
  });
}

TrialModel fit_location(const Question& question, const TrialModel& pattern, bool pull) {
  check_within(pattern, question.n());
  return without_gil([&](Cancel& cancel) {
    const FlushDenormals flush;
    return deltaspot::fit_location(question.roots(cancel), pattern, pull);
  });
}

// The infective and the vigilant at a tick of a fitted model.
std::pair<double, double> state_at(const TrialModel& model, int tick) {
  require(model.path && tick >= 0 && tick < model.path->ticks().n, "give a tick of a fitted model");
  return {model.path->ticks().infective[tick], model.path->ticks().vigilant[tick]};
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

void bind_shocks(py::module_& module) {
  py::class_<Day>(module, "ShockDay")
      .def(py::init(&to_day), py::arg("year"), py::arg("month"), py::arg("day"),
           py::arg("weekday"));
  py::class_<Dates>(module, "ShockDates")
      .def(py::init(&to_dates), py::arg("month"), py::arg("weekday"), py::arg("offset"))
      .def_readonly("month", &Dates::month)
      .def_readonly("weekday", &Dates::weekday)
      .def_readonly("offset", &Dates::offset);
  py::class_<OneOff>(module, "ShockOnce")
      .def(py::init(&to_one_off), py::arg("begin"), py::arg("width"), py::arg("strength"))
      .def_readonly("begin", &OneOff::begin)
      .def_readonly("width", &OneOff::width)
      .def_readonly("strength", &OneOff::strength);
  py::class_<CyclicShock>(module, "ShockCycle")
      .def(py::init(&to_cycle), py::arg("period"), py::arg("origin"), py::arg("width"),
           py::arg("strengths"), py::arg("dates"))
      .def_readonly("period", &CyclicShock::period)
      .def_readonly("origin", &CyclicShock::origin)
      .def_readonly("width", &CyclicShock::width)
      .def_readonly("strengths", &CyclicShock::strengths)
      .def_readonly("dates", &CyclicShock::dates);
}

}  // namespace

void bind(py::module_& module) {
  bind_shocks(module);
  py::class_<Question>(module, "ShockQuestion")
      .def(py::init(&to_question), py::arg("counts"), py::arg("usual"), py::arg("first_day"));
  py::class_<TrialModel>(module, "ShockModel")
      .def(py::init(&to_trial), py::arg("base"), py::arg("onset"), py::arg("growth_start"),
           py::arg("cycles"), py::arg("one_offs"), py::arg("memory"))
      .def_property_readonly("base", [](const TrialModel& model) { return model.base.x; })
      .def_property_readonly("onset", [](const TrialModel& model) { return model.base.onset; })
      .def_property_readonly("growth_start",
                             [](const TrialModel& model) { return model.base.growth_start; })
      .def_readonly("cycles", &TrialModel::cycles)
      .def_readonly("one_offs", &TrialModel::one_offs)
      .def_readonly("memory", &TrialModel::memory)
      .def_readonly("converged", &TrialModel::converged)
      .def("state_at", state_at, py::arg("tick"));
  module.attr("DELTASPOT_LOWEST") = py::tuple(py::cast(deltaspot::kLowest));
  module.attr("DELTASPOT_HIGHEST") = py::tuple(py::cast(deltaspot::kHighest));
  module.def("deltaspot_simulate", simulate, py::arg("base"), py::arg("onset"),
             py::arg("growth_start"), py::arg("shock"));
  module.def("deltaspot_search", search, py::arg("question"), py::arg("known"), py::arg("finish"));
  module.def("deltaspot_resume", resume, py::arg("question"), py::arg("earlier"));
  module.def("deltaspot_fit_location", fit_location, py::arg("question"), py::arg("pattern"),
             py::arg("pull"));
}

}  // namespace burstkit::bindings::for_deltaspot
