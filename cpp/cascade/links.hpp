// The links that observed cascades tried, gathered once for many passes of the likelihood.
//
// A slot is a distinct activation time, and a link takes the p of its source's slot. Links into a
// node that was already active, or became so at the same time, tell nothing and are left out.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"
#include "simd/cascade.hpp"

namespace burstkit::cascade {

using Slot = std::int32_t;
using simd::kLinkLanes;
using simd::kNoSlot;
using simd::LinkGroup;

// Keeping p this far from 0 and 1 keeps Y, and the nearest parent's weight, from underflow.
constexpr double kMargin = 1e-13;

inline double inside(double p) { return std::clamp(p, kMargin, 1 - kMargin); }

// Cascade c is entries bounds[c] .. bounds[c + 1] - 1 of `nodes` and `slots`, in order of time, and
// was watched until ends[c], which is infinite if it finished.
struct Activations {
  std::vector<graph::Node> nodes;
  std::vector<Slot> slots;
  std::vector<std::int64_t> bounds;
  std::vector<double> ends;
  std::vector<double> times;  // [slot], rising within each cascade
};

// Links in the rows that simd/cascade.hpp describes.
struct GroupedLinks {
  std::vector<LinkGroup> groups;
  std::vector<double> delays;
  std::vector<Slot> slots;
  std::vector<double> counts;

  [[nodiscard]] simd::LinkTable table() const {
    return {delays.data(), slots.data(), counts.data()};
  }
};

struct Links {
  // Takes time linear in the edges of active nodes. Throws InputError for inconsistent arguments.
  Links(const graph::Graph& graph, const Activations& seen, Cancel& cancel);

  [[nodiscard]] std::int64_t n_slots() const {
    return static_cast<std::int64_t>(failures_before.size()) - 1;
  }
  // Links from slots first .. stop - 1 to nodes that a finished cascade never reached.
  [[nodiscard]] double failures(Slot first, Slot stop) const {
    return failures_before[stop] - failures_before[first];
  }

  // From an active parent to a child that became active a delay later. Children with as many
  // parents share a group, and the first rows of those with fewer are filled up.
  GroupedLinks arrivals;
  // From a node to those of its children that were still inactive when observation ended.
  GroupedLinks waits;
  std::vector<double> failures_before;  // [slot + 1]
  double shortest_delays = 0;           // summed over the children
  int most_rows = 0;                    // in any group
  std::int64_t n_explained = 0;         // activations that have an earlier active parent
  std::int64_t n_tried = 0;
  std::int64_t n_tied = 0;  // activations whose only active parents have the very same time
};

}  // namespace burstkit::cascade
