#include <pybind11/stl.h>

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

// Results hold numpy arrays, so that reading a field copies nothing.
struct Outbreak {
  py::array nodes, times, parents;
};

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

Outbreak simulate(const Graph& graph, const Start& start, std::vector<double> changes,
                  std::vector<double> values, const LinkChances* own, std::uint64_t seed) {
  const cascade::Steps p{std::move(changes), std::move(values), own};
  cascade::Outbreak outbreak =
      without_gil([&](Cancel& cancel) { return cascade::simulate(graph, start, p, seed, cancel); });
  return {to_array(std::move(outbreak.nodes)), to_array(std::move(outbreak.times)),
          to_array(std::move(outbreak.parents))};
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
  py::class_<Outbreak>(module, "CascadeOutbreak")
      .def_readonly("nodes", &Outbreak::nodes)
      .def_readonly("times", &Outbreak::times)
      .def_readonly("parents", &Outbreak::parents);
  py::class_<Spread>(module, "CascadeSpread")
      .def_readonly("sizes", &Spread::sizes)
      .def_readonly("reached", &Spread::reached)
      .def_readonly("counts", &Spread::counts);
  module.def("cascade_simulate", simulate);
  module.def("cascade_spread", spread);
}

}  // namespace burstkit::bindings::for_cascade_simulate
