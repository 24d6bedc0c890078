// The links that observed cascades tried, gathered once for many passes of the likelihood.
//
// A slot is a distinct activation time, and a link takes the p of its source's slot. Links into a
// node that was already active, or became so at the same time, tell nothing and are left out.
#pragma once

#include <cstdint>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

using Slot = std::int32_t;

// Cascade c is entries bounds[c] .. bounds[c + 1] - 1 of `nodes` and `slots`, in order of time, and
// was watched until ends[c], which is infinite if it finished.
struct Activations {
  std::vector<graph::Node> nodes;
  std::vector<Slot> slots;
  std::vector<std::int64_t> bounds;
  std::vector<double> ends;
  std::vector<double> times;  // [slot], rising
};

// From an active parent to a child that became active `delay` later.
struct Link {
  double delay;
  Slot slot;
};

// A node's `count` links to children that were still inactive when observation ended.
struct Wait {
  double length;
  Slot slot;
  std::int32_t count;
};

struct Links {
  // Takes time linear in the edges of active nodes. Throws InputError for inconsistent arguments.
  Links(const graph::Graph& graph, const Activations& seen, Cancel& cancel);

  [[nodiscard]] std::int64_t n_slots() const { return static_cast<std::int64_t>(failures.size()); }
  // Activations that have an earlier active parent.
  [[nodiscard]] std::int64_t n_explained() const {
    return static_cast<std::int64_t>(starts.size()) - 1;
  }

  // Calls visit(first link, number of links) for each of those. The shortest delay comes last.
  template <class Visit>
  void for_each_child(Cancel& cancel, Visit visit) const {
    for (std::int64_t child = 0; child < n_explained(); ++child) {
      const std::int64_t count = starts[child + 1] - starts[child];
      visit(arrivals.data() + starts[child], count);
      cancel.poll(count);
    }
  }

  std::vector<Link> arrivals;
  std::vector<std::int64_t> starts{0};
  std::vector<Wait> waits;
  std::vector<double> failures;  // [slot]: links to nodes that a finished cascade never reached
  std::int64_t most_parents = 0;
  std::int64_t n_tried = 0;
  std::int64_t n_tied = 0;  // activations whose only active parents have the very same time
};

}  // namespace burstkit::cascade
