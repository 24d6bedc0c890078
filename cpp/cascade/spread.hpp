// Many runs of the independent cascade, of which only the sizes and each node's count are kept.
// Without a deadline, a run is the set of nodes that links which get through join to a source, so
// neither delays nor start times matter.
#pragma once

#include <cstdint>
#include <vector>

#include "cascade/chances.hpp"
#include "cascade/simulate.hpp"
#include "graph/graph.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

constexpr std::int64_t kMaxRuns = 100'000'000;

struct Spread {
  std::vector<std::int64_t> sizes;   // [run]
  std::vector<graph::Node> reached;  // in some run, in no fixed order
  std::vector<std::int64_t> counts;  // beside `reached`: in how many runs
};

// Links get through with chance `p`, or with their own if `own` is not null. The result is the same
// on any number of threads. Throws InputError for arguments out of range.
Spread spread(const graph::Graph& graph, const Start& start, double p, const LinkChances* own,
              std::int64_t runs, int threads, std::uint64_t seed, Cancel& cancel);

}  // namespace burstkit::cascade
