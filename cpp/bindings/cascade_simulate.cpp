#include <pybind11/stl.h>

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bindings/common.hpp"
#include "cascade/chances.hpp"
#include "cascade/simulate.hpp"
#include "cascade/spread.hpp"

namespace burstkit::bindings::for_cascade_simulate {
namespace {

using cascade::LinkChances;
using cascade::Start;
using graph::Graph;
using graph::Node;

// It holds numpy arrays, so that reading a field copies nothing.
struct Spread {
  py::array sizes, reached, counts;
};

Start start_of(const Array<Node>& sources, const Array<double>& times, double rate, double end) {
  return {copied(sources), copied(times), rate, end};
}

std::unique_ptr<LinkChances> chances_of(const Graph& graph, const std::string& name) {
  const auto from = choice<LinkChances::From>(name, {"weights", "degree"});
  return without_gil(
      [&](Cancel& cancel) { return std::make_unique<LinkChances>(graph, from, cancel); });
}

// Nodes, times and parents. An instance of a bound class would cost as much as a small cascade.
py::tuple simulate(const Graph& graph, const Start& start, std::vector<double> changes,
                   std::vector<double> values, const LinkChances* own, std::uint64_t seed) {
  const cascade::Steps p{std::move(changes), std::move(values), own};
  const cascade::Outbreak outbreak =
      without_gil([&](Cancel& cancel) { return cascade::simulate(graph, start, p, seed, cancel); });
  return py::make_tuple(copy_to_array<std::int64_t>(outbreak.nodes),
                        copy_to_array<double>(outbreak.times),
                        copy_to_array<std::int32_t>(outbreak.parents));
}

// -1 for anything but an int of 63 bits.
std::int64_t plain_integer(py::handle value) {
  if (!PyLong_CheckExact(value.ptr())) return -1;
  int overflow = 0;
  return PyLong_AsLongLongAndOverflow(value.ptr(), &overflow);
}

// Negative for anything but a float or such an int.
double plain_number(py::handle value) {
  return PyFloat_CheckExact(value.ptr()) ? PyFloat_AS_DOUBLE(value.ptr())
                                         : static_cast<double>(plain_integer(value));
}

// As `simulate`, from a list of nodes at time 0 and with one p. None unless every argument is a
// built-in number within its range: the caller then checks them, which takes longer than a small
// cascade does.
py::object simulate_if_plain(const Graph& graph, py::handle sources, py::handle p, py::handle rate,
                             py::handle end, py::handle seed) {
  Start start{{}, {}, plain_number(rate), plain_number(end)};
  const double chance = plain_number(p);
  const std::int64_t key = plain_integer(seed);
  const bool is_valid = chance >= 0 && chance <= 1 && start.rate > 0 && std::isfinite(start.rate) &&
                        start.end >= 0 && key >= 0;
  if (!is_valid || !PyList_CheckExact(sources.ptr())) return py::none();
  const auto list = py::reinterpret_borrow<py::list>(sources);
  if (list.empty()) return py::none();
  start.sources.reserve(list.size());
  for (const py::handle source : list) {
    const std::int64_t node = plain_integer(source);
    if (node < 0 || node >= graph.n_nodes()) return py::none();
    start.sources.push_back(static_cast<Node>(node));
  }
  start.times.resize(list.size());
  return simulate(graph, start, {}, {chance}, nullptr, key);
}

Spread spread(const Graph& graph, const Start& start, double p, const LinkChances* own,
              std::int64_t runs, int threads, std::uint64_t seed) {
  cascade::Spread found = without_gil([&](Cancel& cancel) {
    return cascade::spread(graph, start, p, own, runs, threads, seed, cancel);
  });
  return {to_array(std::move(found.sizes)), to_array(std::move(found.reached)),
          to_array(std::move(found.counts))};
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Start>(module, "CascadeStart").def(py::init(&start_of));
  py::class_<LinkChances>(module, "CascadeChances")
      .def(py::init(&chances_of), py::keep_alive<1, 2>());
  py::class_<Spread>(module, "CascadeSpread")
      .def_readonly("sizes", &Spread::sizes)
      .def_readonly("reached", &Spread::reached)
      .def_readonly("counts", &Spread::counts);
  module.def("cascade_simulate", simulate);
  module.def("cascade_simulate_if_plain", simulate_if_plain);
  module.def("cascade_spread", spread);
}

}  // namespace burstkit::bindings::for_cascade_simulate
