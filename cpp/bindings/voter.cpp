#include <pybind11/stl.h>

#include <algorithm>
#include <array>

#include "bindings/common.hpp"
#include "voter/choices.hpp"
#include "voter/fit.hpp"
#include "voter/simulate.hpp"

namespace burstkit::bindings::for_voter {
namespace {

using voter::Choices;
using voter::Node;
using voter::Opinion;
using voter::Values;
using Stretches = std::vector<voter::Stretch>;

// Results hold numpy arrays, so that reading a field copies nothing.
struct Updates {
  py::array nodes, times, opinions;
};

struct Fit {
  py::array values;
  py::array log_errors;  // standard errors of the values' logarithms
  double log_likelihood;
  int iterations;
  const char* stop_reason;
};

// The most numbers in a table by slot, 4 GB: more would search longer histories, but may not fit.
constexpr std::int64_t kMostCells = 500'000'000;

voter::Run make_run(const Array<double>& values, const Array<double>& hot_values, double hot_start,
                    double hot_end, double rate, double end, double max_updates,
                    std::uint64_t seed) {
  return {copied(values), copied(hot_values), hot_start, hot_end, rate, end, max_updates, seed};
}

Updates simulate(const graph::Graph& graph, const Array<Node>& sources,
                 const Array<Opinion>& opinions, const voter::Run& run) {
  const auto nodes = copied(sources);
  const auto held = copied(opinions);
  auto updates =
      without_gil([&](Cancel& cancel) { return voter::simulate(graph, nodes, held, run, cancel); });
  return {to_array(std::move(updates.nodes)), to_array(std::move(updates.times)),
          to_array(std::move(updates.opinions))};
}

// The keys above the values, or None unless all are plain integers of 64 bits. In Python, reading
// an opinion for every node would take as long as several rounds of updates.
py::object integer_items(const py::dict& mapping) {
  const auto size = static_cast<py::ssize_t>(mapping.size());
  py::array_t<std::int64_t> items({py::ssize_t{2}, size});
  std::int64_t* cell = items.mutable_data();
  const auto read = [](py::handle number, std::int64_t& into) {
    if (!PyLong_CheckExact(number.ptr())) return false;
    int overflow = 0;
    into = PyLong_AsLongLongAndOverflow(number.ptr(), &overflow);
    return overflow == 0;
  };
  for (const auto [key, value] : mapping) {
    if (!read(key, cell[0]) || !read(value, cell[size])) return py::none();
    ++cell;
  }
  return std::move(items);
}

std::unique_ptr<Choices> prepare(const graph::Graph& graph, const Array<Node>& nodes,
                                 const Array<double>& times, const Array<Opinion>& opinions,
                                 Opinion n_opinions) {
  const auto size = length(nodes);
  require(length(times) == size && length(opinions) == size, "give a time and an opinion per node");
  const voter::HistoryView history{nodes.data(), times.data(), opinions.data(), size};
  return without_gil([&](Cancel& cancel) {
    return std::make_unique<Choices>(graph, history, n_opinions, cancel);
  });
}

Fit fit(const Choices& choices, const Stretches& stretches, const Values& start) {
  static constexpr std::array kStatuses{"converged", "separated", "unlinked", "no_contest",
                                        "stalled"};
  auto found = without_gil([&](Cancel& cancel) {
    return voter::fit(choices.gather(stretches), choices.checked(start), cancel);
  });
  return {to_array(std::move(found.values)), to_array(std::move(found.errors)),
          found.log_likelihood, found.iterations,
          kStatuses[static_cast<std::size_t>(found.status)]};
}

double log_likelihood(const Choices& choices, const Values& values) {
  return without_gil([&](Cancel& cancel) {
    return voter::log_likelihood(choices.gather({{0, choices.n_slots}}), choices.checked(values),
                                 cancel);
  });
}

// `width` numbers per slot, filled by add(out, cancel).
template <class Add>
py::array_t<double> by_slot(const Choices& choices, std::int64_t width, Add add) {
  require(
      choices.n_slots * width <= kMostCells,
      "there are too many times and opinions to search; merge rare opinions, or round the times");
  // numpy's zeros are lazy, so slots without a contest cost nothing.
  auto out = py::module_::import("numpy")
                 .attr("zeros")(choices.n_slots * width)
                 .cast<py::array_t<double>>();
  double* data = out.mutable_data();
  without_gil([&](Cancel& cancel) { add(data, cancel); });
  return out;
}

// Stretch i has values[i].
template <auto kAdd>
py::array_t<double> by_stretch(const Choices& choices, std::int64_t width,
                               const Stretches& stretches, const std::vector<Values>& values) {
  require(stretches.size() == values.size(), "give values for each stretch");
  return by_slot(choices, width, [&](double* out, Cancel& cancel) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      (choices.*kAdd)(stretches[i], values[i], out, cancel);
    }
  });
}

py::array gradients(const Choices& choices, const Stretches& stretches,
                    const std::vector<Values>& values) {
  const std::int64_t width = choices.n_opinions;
  return by_stretch<&Choices::add_gradients>(choices, width, stretches, values)
      .reshape({choices.n_slots, width});
}

py::array information(const Choices& choices, const Stretches& stretches,
                      const std::vector<Values>& values) {
  return by_stretch<&Choices::add_information>(choices, 1, stretches, values);
}

py::array gains(const Choices& choices, const Values& values, const Values& others) {
  return by_slot(choices, 1, [&](double* out, Cancel& cancel) {
    choices.add_gains(values, others, out, cancel);
  });
}

voter::Loyalty loyalty(const Choices& choices, const Stretches& stretches,
                       const std::vector<Values>& values) {
  require(stretches.size() == values.size(), "give values for each stretch");
  return without_gil([&](Cancel& cancel) {
    voter::Loyalty sums;
    for (std::size_t i = 0; i < values.size(); ++i) {
      choices.add_loyalty(stretches[i], values[i], sums, cancel);
    }
    return sums;
  });
}

}  // namespace

void bind(py::module_& module) {
  py::class_<voter::Run>(module, "VoterRun")
      .def(py::init(&make_run), py::arg("values"), py::arg("hot_values"), py::arg("hot_start"),
           py::arg("hot_end"), py::arg("rate"), py::arg("end"), py::arg("max_updates"),
           py::arg("seed"));
  py::class_<voter::Stretch>(module, "VoterStretch")
      .def(py::init<std::int64_t, std::int64_t>(), py::arg("first"), py::arg("stop"));
  py::class_<Updates>(module, "VoterUpdates")
      .def_readonly("nodes", &Updates::nodes)
      .def_readonly("times", &Updates::times)
      .def_readonly("opinions", &Updates::opinions);
  py::class_<Fit>(module, "VoterFit")
      .def_readonly("values", &Fit::values)
      .def_readonly("log_errors", &Fit::log_errors)
      .def_readonly("log_likelihood", &Fit::log_likelihood)
      .def_readonly("iterations", &Fit::iterations)
      .def_readonly("stop_reason", &Fit::stop_reason);
  py::class_<voter::Loyalty>(module, "VoterLoyalty")
      .def_readonly("kept", &voter::Loyalty::kept)
      .def_readonly("expected", &voter::Loyalty::expected)
      .def_readonly("variance", &voter::Loyalty::variance);
  module.def("voter_simulate", simulate);
  module.def("integer_items", integer_items);
  py::class_<Choices>(module, "VoterChoices")
      .def(py::init(&prepare))
      .def_property_readonly("n_contests", &Choices::n_contests)
      .def_readonly("n_slots", &Choices::n_slots)
      .def_readonly("n_further_sources", &Choices::n_further_sources)
      .def_readonly("n_repeats", &Choices::n_repeats)
      .def_readonly("n_holders", &Choices::n_holders)
      .def_readonly("time_held", &Choices::time_held)
      .def_readonly("is_contested", &Choices::is_contested)
      .def("fit", fit)
      .def("log_likelihood", log_likelihood)
      .def("gradients", gradients)
      .def("information", information)
      .def("loyalty", loyalty)
      .def("gains", gains);
}

}  // namespace burstkit::bindings::for_voter
