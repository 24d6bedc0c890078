#include "graph/graph.hpp"

#include <pybind11/stl.h>

#include <memory>
#include <optional>

#include "bindings/common.hpp"

namespace burstkit::bindings::for_graph {
namespace {

using graph::Graph;
using graph::Node;

std::unique_ptr<Graph> build(std::int64_t n_nodes, const Array<Node>& sources,
                             const Array<Node>& targets,
                             const std::optional<Array<double>>& weights, bool mirror) {
  const auto size = length(sources);
  require(length(targets) == size && (!weights || length(*weights) == size),
          "give one target, and any weight, per source");
  const graph::EdgeList edges{sources.data(), targets.data(), weights ? weights->data() : nullptr,
                              size};
  return without_gil(
      [&](Cancel& cancel) { return std::make_unique<Graph>(n_nodes, edges, mirror, cancel); });
}

// A copy of graph::Rows. The weights are empty if all are 1.
struct Rows {
  py::array offsets, targets, weights;
};

Rows rows(const Graph& graph) {
  graph::Rows copy = graph.children();
  return {to_array(std::move(copy.offsets)), to_array(std::move(copy.nodes)),
          to_array(std::move(copy.weights))};
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Rows>(module, "GraphRows")
      .def_readonly("offsets", &Rows::offsets)
      .def_readonly("targets", &Rows::targets)
      .def_readonly("weights", &Rows::weights);
  py::class_<Graph>(module, "Graph")
      .def(py::init(&build), py::arg("n_nodes"), py::arg("sources"), py::arg("targets"),
           py::arg("weights"), py::arg("mirror"))
      .def_property_readonly("n_nodes", &Graph::n_nodes)
      .def_property_readonly("n_edges", &Graph::n_edges)
      .def_readonly("n_loops", &Graph::n_loops)
      .def_readonly("n_repeats", &Graph::n_repeats)
      .def("rows", rows);
}

}  // namespace burstkit::bindings::for_graph
