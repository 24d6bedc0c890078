// What Delta-SPOT's search uses between fits, for tests: a path, and the shocks that might improve
// it.
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "bindings/deltaspot.hpp"
#include "deltaspot/screen.hpp"
#include "deltaspot/search/proposals.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::bindings::testing_deltaspot_screen {
namespace {

using deltaspot::Path;
using deltaspot::Pulse;
using deltaspot::Screen;
using for_deltaspot::checked_pulse;

// The best strength of each pulse, and the squared residuals that it saves.
struct Trials {
  std::vector<double> strengths, savings;
};

// The best cycle of each period. Each is [period][with one shared strength, or with free ones].
struct Cycles {
  py::array_t<double> origins, widths, strengths, savings;
};

// For each first tick, which of the screen's widths saves most, and that saving.
struct Widths {
  py::array_t<int> rungs;
  py::array_t<double> savings;
};

// Each pulse is given by its first and end tick.
Trials best_strengths(const Path& path, const std::vector<std::pair<int, int>>& spans) {
  std::vector<Pulse> pulses;
  pulses.reserve(spans.size());
  for (const auto& [begin, end] : spans)
    pulses.push_back(checked_pulse(begin, end, path.ticks().n));
  Cancel cancel(check_interrupt);
  const FlushDenormals flush;
  Trials found;
  found.strengths.reserve(spans.size());
  found.savings.reserve(spans.size());
  for (const auto& [strength, saving] : path.best_strengths(pulses, cancel)) {
    found.strengths.push_back(strength);
    found.savings.push_back(saving);
  }
  return found;
}

// These methods keep the GIL, which guards the path.
void bind_path(py::module_& module) {
  const auto column = [](double* simd::Ticks::* member) {
    return [member](const Path& path) {
      return py::array_t<double>(path.ticks().n, path.ticks().*member);
    };
  };
  py::class_<Trials>(module, "ShockTrials")
      .def_readonly("strengths", &Trials::strengths)
      .def_readonly("savings", &Trials::savings)
      .def("__iter__", [](const Trials& trials) {
        return py::module_::import("builtins").attr("zip")(trials.strengths, trials.savings);
      });
  py::class_<Path>(module, "ShockPath")
      .def("copy", [](const Path& path) { return path; })
      .def(
          "add",
          [](Path& path, int begin, int end, double strength) {
            require(std::isfinite(strength), "the strength must be finite");
            path.add(checked_pulse(begin, end, path.ticks().n), strength);
          },
          py::arg("begin"), py::arg("end"), py::arg("strength"))
      .def("best_strengths", best_strengths, py::arg("spans"))
      .def_property_readonly("infective", column(&simd::Ticks::infective))
      .def_property_readonly("vigilant", column(&simd::Ticks::vigilant))
      .def_property_readonly("misfit", column(&simd::Ticks::misfit))
      .def_property_readonly("residual", column(&simd::Ticks::residual));
}

Screen to_screen(const Path& path, const std::vector<int>& widths) {
  require(!widths.empty() && widths.size() <= 64 && widths[0] >= 1 && widths.back() <= 1000 &&
              std::adjacent_find(widths.begin(), widths.end(), std::greater_equal<>()) ==
                  widths.end() &&
              path.ticks().n <= 1'000'000,
          "give at most 64 rising widths from 1 to 1,000, on at most 1,000,000 ticks");
  Cancel cancel(check_interrupt);
  const FlushDenormals flush;
  return {path, widths, cancel};
}

Cycles fold(const Screen& screen, const std::vector<double>& periods,
            const std::vector<int>& fewest, double price, double most) {
  require(fewest.size() == periods.size(), "give the fewest occurrences for each period");
  require(price >= 0 && most >= 0, "the price and the cap must be 0 or more");
  for (std::size_t i = 0; i < periods.size(); ++i) {
    require(fewest[i] >= 1, "a cycle must occur at least once");
    require(periods[i] >= 2 && periods[i] <= screen.n,
            "a period must be from 2 ticks to the whole series");
  }
  const auto folds = without_gil(
      [&](Cancel& cancel) { return screen.fold(periods, fewest, price, most, cancel); });
  const auto table = [&](auto member) {
    py::array_t<double> values({static_cast<py::ssize_t>(folds.size()), py::ssize_t{2}});
    double* out = values.mutable_data();
    for (const auto& best : folds) {
      *out++ = best.shared.*member;
      *out++ = best.free.*member;
    }
    return values;
  };
  using deltaspot::Cycle;
  return {table(&Cycle::origin), table(&Cycle::width), table(&Cycle::strength),
          table(&Cycle::saving)};
}

Widths best_widths(const Screen& screen, const std::vector<double>& prices) {
  require(prices.size() == screen.widths.size(), "give a price for each width");
  py::array_t<int> rungs(screen.n);
  py::array_t<double> savings(screen.n);
  screen.best_widths(prices.data(), rungs.mutable_data(), savings.mutable_data());
  return {rungs, savings};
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
  py::class_<Cycles>(module, "ShockCycles")
      .def_readonly("origins", &Cycles::origins)
      .def_readonly("widths", &Cycles::widths)
      .def_readonly("strengths", &Cycles::strengths)
      .def_readonly("savings", &Cycles::savings);
  py::class_<Widths>(module, "ShockWidths")
      .def_readonly("rungs", &Widths::rungs)
      .def_readonly("savings", &Widths::savings);
  py::class_<Screen>(module, "ShockScreen")
      .def(py::init(&to_screen), py::arg("path"), py::arg("widths"))
      .def("fold", fold, py::arg("periods"), py::arg("fewest"), py::arg("price"), py::arg("most"))
      .def("best_widths", best_widths, py::arg("prices"))
      .def_property_readonly("slope", table(&Screen::slope))
      .def_property_readonly("size", table(&Screen::size));
}

std::vector<double> resonant_periods(const Array<double>& scores, int count) {
  const std::vector<double> values = copied(scores);
  require(!values.empty() && values.size() <= 100'000 &&
              std::all_of(values.begin(), values.end(), [](double x) { return std::abs(x) < 1e9; }),
          "give from 1 to 100,000 finite scores");
  require(count >= 0 && count <= 100, "ask for at most 100 periods");
  return without_gil(
      [&](Cancel& cancel) { return deltaspot::resonant_periods(values, count, cancel); });
}

}  // namespace

void bind(py::module_& module) {
  bind_path(module);
  bind_screen(module);
  module.def("deltaspot_resonant_periods", resonant_periods, py::arg("scores"), py::arg("count"));
}

}  // namespace burstkit::bindings::testing_deltaspot_screen
