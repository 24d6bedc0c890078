// The value-weighted voter model. Each node updates at the times of its own Poisson process, and
// then takes opinion k with probability
//
//   w[k] n[k] / sum_j w[j] n[j],
//
// where n[k] counts the holders of k among its parents and itself. If all n[k] are 0, it stays
// neutral.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"
#include "numeric/errors.hpp"
#include "voter/column.hpp"

namespace burstkit::voter {

using graph::Node;
using Opinion = std::int32_t;
using Values = std::vector<double>;  // [opinion]

constexpr Opinion kNeutral = -1;

// Only ratios matter, and with the largest value at 1 no sum overflows.
inline Values normalised(Values values) {
  require(!values.empty(), "give at least one value");
  const double largest = *std::max_element(values.begin(), values.end());
  for (double& value : values) {
    value /= largest;
    require(largest > 0 && value >= 1e-300,
            "values must be positive, finite and within a factor of 1e300 of each other");
  }
  return values;
}

struct Updates {
  Column<std::int64_t> nodes;  // as wide as labels, which they often are
  Column<double> times;
  Column<Opinion> opinions;

  void resize(std::size_t size) {
    nodes.resize(size);
    times.resize(size);
    opinions.resize(size);
  }
};

struct Run {
  Values normal;
  Values hot;  // in force from hot_start until just before hot_end
  double hot_start;
  double hot_end;
  double rate;
  double end;
  double max_updates;  // a run that could be expected to exceed this is refused
  std::uint64_t seed;
};

// The sources at time 0, then every update before `end` that leaves its node with an opinion.
// Throws InputError for arguments out of range, or a source given twice.
Updates simulate(const graph::Graph& graph, const std::vector<Node>& sources,
                 const std::vector<Opinion>& opinions, const Run& run, Cancel& cancel);

}  // namespace burstkit::voter
