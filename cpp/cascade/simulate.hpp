// The asynchronous independent cascade: a node that becomes active at time t gets through to each
// child with probability p(t), after an exponential delay.
#pragma once

#include <cstdint>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

// p(t) = values[number of changes at or before t]. Changes never fall.
struct Steps {
  std::vector<double> changes;
  std::vector<double> values;
};

// In order of time. A parent is a position in `nodes`, or -1 for a source.
struct Outbreak {
  std::vector<graph::Node> nodes;
  std::vector<double> times;
  std::vector<std::int32_t> parents;
};

// Sources start at time 0, and count once each. Throws InputError for arguments out of range.
Outbreak simulate(const graph::Graph& graph, const std::vector<graph::Node>& sources,
                  const Steps& p, double rate, double end, std::uint64_t seed, Cancel& cancel);

}  // namespace burstkit::cascade
