// The asynchronous independent cascade: a node that becomes active at time t gets through to each
// child with probability p(t), after an exponential delay.
#pragma once

#include <cstdint>
#include <vector>

#include "cascade/chances.hpp"
#include "graph/graph.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

// Each source becomes active at its time, unless a parent has reached it. Times never fall, and lie
// from 0 to `end`, which may be infinite.
struct Start {
  std::vector<graph::Node> sources;
  std::vector<double> times;
  double rate;
  double end;
};

// p(t) = values[number of changes at or before t], where NaN stands for each link's `own` chance.
// Changes never fall.
struct Steps {
  std::vector<double> changes;
  std::vector<double> values;
  const LinkChances* own;  // or null
};

// In order of time. A parent is a position in `nodes`, or -1 for a source.
struct Outbreak {
  std::vector<graph::Node> nodes;
  std::vector<double> times;
  std::vector<std::int32_t> parents;
};

// Throws InputError unless the start, and any chances, suit the graph.
void check(const graph::Graph& graph, const Start& start, const LinkChances* own);

// A repeated source counts once. Throws InputError for arguments out of range.
Outbreak simulate(const graph::Graph& graph, const Start& start, const Steps& p, std::uint64_t seed,
                  Cancel& cancel);

}  // namespace burstkit::cascade
