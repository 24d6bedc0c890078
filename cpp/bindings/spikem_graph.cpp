#include <string>

#include "bindings/common.hpp"
#include "spikem/graph.hpp"

namespace burstkit::bindings::for_spikem_graph {
namespace {

py::array_t<double> simulate(const graph::Graph& graph, const Array<graph::Node>& sources,
                             double beta, double exponent, int n, const std::string& method,
                             bool separately, bool weighted, bool per_node, double max_memory) {
  const spikem::GraphRequest request{{sources.data(), sources.data() + length(sources)},
                                     beta,
                                     exponent,
                                     n,
                                     choice<spikem::Method>(method, {"auto", "direct", "fast"}),
                                     separately,
                                     weighted,
                                     per_node,
                                     max_memory};
  return to_array(
      without_gil([&](Cancel& cancel) { return spikem::simulate_graph(graph, request, cancel); }));
}

}  // namespace

void bind(py::module_& module) {
  module.def("spikem_simulate_graph", simulate, py::arg("graph"), py::arg("sources"),
             py::arg("beta"), py::arg("exponent"), py::arg("n"), py::arg("method"),
             py::arg("separately"), py::arg("weighted"), py::arg("per_node"),
             py::arg("max_memory"));
}

}  // namespace burstkit::bindings::for_spikem_graph
