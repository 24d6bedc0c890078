// SpikeM-G, equation 13 of Matsubara et al. For each node i and ticks t = 1 .. n - 1:
//
//   influence[j]   = sum over s < t of informed[s][j] * (t - s)^-p
//   stimulus[i]    = min(1, beta * sum over edges j -> i of weight * influence[j])
//   informed[t][i] = (1 - sum over s < t of informed[s][i]) * stimulus[i]
//
// with informed[0] 1 at the sources and 0 elsewhere.
#pragma once

#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"
#include "spikem/decay.hpp"

namespace burstkit::spikem {

struct GraphRequest {
  std::vector<graph::Node> sources;
  double beta;
  double exponent;
  int n;
  Method method;
  bool separately;    // one outbreak per source, and not one from all
  bool weighted;      // whether the graph's weights count
  bool per_node;      // whether to leave out the sum over nodes
  double max_memory;  // bytes, for the result and the working space
};

// Returns [outbreak][tick], or [outbreak][tick][node]. Throws InputError, before it simulates, for
// a request that is invalid or needs more than max_memory.
std::vector<double> simulate_graph(const graph::Graph& graph, const GraphRequest& request,
                                   Cancel& cancel);

}  // namespace burstkit::spikem
