#include "cascade/links.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>

#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"
#include "numeric/ordering.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

void check(const graph::Graph& graph, const Activations& seen) {
  const auto size = static_cast<std::int64_t>(seen.nodes.size());
  require(size <= std::numeric_limits<std::int32_t>::max(), "give at most 2 billion activations");
  require(seen.slots.size() == seen.nodes.size(), "give one slot per node");
  require(seen.bounds.size() == seen.ends.size() + 1 && seen.bounds.front() == 0 &&
              seen.bounds.back() == size && std::is_sorted(seen.bounds.begin(), seen.bounds.end()),
          "bounds must rise from 0 to the number of activations, with one end per cascade");
  for (const double time : seen.times) {
    require(std::isfinite(time) && time >= 0, "times must be finite, and 0 or later");
  }
  for (std::size_t c = 0; c < seen.ends.size(); ++c) {
    Slot previous = 0;
    for (std::int64_t i = seen.bounds[c]; i < seen.bounds[c + 1]; ++i) {
      const Slot slot = seen.slots[i];
      require(seen.nodes[i] >= 0 && seen.nodes[i] < graph.n_nodes(), "a node is not in the graph");
      require(slot >= previous && static_cast<std::size_t>(slot) < seen.times.size(),
              "slots must be in range, and in order within a cascade");
      require(i == seen.bounds[c] || slot == previous || seen.times[slot] > seen.times[previous],
              "times must rise within a cascade");
      require(seen.times[slot] <= seen.ends[c], "an activation is past the end");
      previous = slot;
    }
  }
}

// Rows per group of undecided links. More saves overhead per group, but needs more scratch space.
constexpr int kWaitRows = 16;
// A child with this many parents gets a group to itself. Lower pads less, but sums across lanes
// more often.
constexpr int kHubParents = 128;
// Steps between prefetching memory and using it. More hides latency, until it is evicted.
constexpr std::int64_t kAhead = 32;
// Spare entries when a list grows. More means fewer resizes, but more to clear for small cascades.
constexpr int kSpareEntries = 1024;

// Who may have caused each activation. Activations are numbered through all the cascades.
struct Causes {
  std::vector<std::int32_t> children;   // each activation's, one activation after another
  std::vector<std::int64_t> starts{0};  // [activation + 1], into `children`
  std::vector<std::uint8_t> is_tied;    // [activation]: a parent has the very same time
};

// Follows the edges of one cascade. number[node] is its activation, or -1.
void follow(const graph::Rows& edges, const Activations& seen, std::size_t c,
            const std::vector<std::int32_t>& number, Causes& causes, Links& links, Cancel& cancel) {
  const std::int64_t stop = seen.bounds[c + 1];
  std::int64_t tie_first = 0;
  std::int64_t tie_stop = 0;
  for (std::int64_t i = seen.bounds[c]; i < stop; ++i) {
    edges.prefetch(seen.nodes.data() + i, seen.nodes.data() + stop);
    const Slot slot = seen.slots[i];
    if (i >= tie_stop) {
      tie_first = tie_stop = i;
      while (tie_stop < stop && seen.slots[tie_stop] == slot) ++tie_stop;
    }
    const graph::Neighbours children = edges[seen.nodes[i]];
    std::int64_t kept = causes.starts.back();
    if (static_cast<std::int64_t>(causes.children.size()) < kept + children.size()) {
      causes.children.resize(kept + children.size() + kSpareEntries);
    }
    std::int32_t unreached = 0;
    for (const Node child : children) {
      const std::int32_t j = number[child];
      unreached += static_cast<std::int32_t>(j < 0);
      causes.children[kept] = j;  // overwritten unless it is later, which spares a branch
      kept += static_cast<std::int64_t>(j >= tie_stop);
      if (static_cast<std::uint64_t>(j - tie_first) < std::uint64_t(tie_stop - tie_first)) {
        causes.is_tied[j] = 1;
      }
    }
    causes.starts.push_back(kept);
    cancel.poll(children.size() + 1);

    const double length = seen.ends[c] - seen.times[slot];
    if (unreached == 0 || length == 0) continue;
    links.n_tried += unreached;
    if (std::isfinite(length)) {
      links.waits.delays.push_back(length);
      links.waits.slots.push_back(slot);
      links.waits.counts.push_back(unreached);
    } else {
      links.failures_before[slot + 1] += unreached;
    }
  }
}

Causes find_causes(const graph::Graph& graph, const Activations& seen, Links& links,
                   Cancel& cancel) {
  std::vector<std::int32_t> number = large_vector<std::int32_t>(graph.n_nodes(), -1);
  Causes causes;
  causes.children = with_room_for<std::int32_t>(graph.n_edges() / 2 + kSpareEntries);
  causes.starts.reserve(seen.nodes.size() + 1);
  causes.is_tied.resize(seen.nodes.size());
  for (std::size_t c = 0; c < seen.ends.size(); ++c) {
    for (std::int64_t i = seen.bounds[c]; i < seen.bounds[c + 1]; ++i) {
      std::int32_t& own = number[seen.nodes[i]];
      require(own < 0, "a node is activated twice; keep only its first activation");
      own = static_cast<std::int32_t>(i);
    }
    follow(graph.children(), seen, c, number, causes, links, cancel);
    for (std::int64_t i = seen.bounds[c]; i < seen.bounds[c + 1]; ++i) number[seen.nodes[i]] = -1;
  }
  causes.children.resize(causes.starts.back());
  return causes;
}

void note_slots(LinkGroup& group, const std::vector<Slot>& slots) {
  auto lowest = std::numeric_limits<std::uint32_t>::max();  // which kNoSlot becomes
  Slot highest = 0;
  for (std::int64_t at = 0; at < std::int64_t{group.rows} * kLinkLanes; ++at) {
    lowest = std::min(lowest, static_cast<std::uint32_t>(slots[group.first + at]));
    highest = std::max(highest, slots[group.first + at]);
  }
  group.lowest_slot = static_cast<Slot>(lowest);
  group.highest_slot = highest;
}

// Makes the groups, and puts each parent's slot among its child's entries.
void place(const Causes& causes, const std::vector<std::int32_t>& parents,
           const std::vector<std::int32_t>& order, const std::vector<Slot>& slots,
           GroupedLinks& arrivals, Cancel& cancel) {
  std::vector<std::int64_t> next = large_vector<std::int64_t>(parents.size(), 0);
  std::int64_t size = 0;
  std::int64_t hubs_end = 0;  // they come first
  for (std::size_t first = 0; first < order.size();) {
    const int most = parents[order[first]];
    const int width = most >= kHubParents ? 1 : kLinkLanes;
    const int rows = width == 1 ? (most - 1) / kLinkLanes + 1 : most;
    arrivals.groups.push_back({size, rows, width, 0, 0});
    size += std::int64_t{rows} * kLinkLanes;
    if (width == 1) hubs_end = size;
    for (int lane = 0; lane < width && first < order.size(); ++lane, ++first) {
      next[order[first]] = size - std::int64_t{parents[order[first]]} * width + lane;
    }
  }
  arrivals.slots = large_vector<Slot>(size, kNoSlot);
  const std::vector<std::int32_t>& children = causes.children;
  for (std::size_t parent = 0; parent < parents.size(); ++parent) {
    for (std::int64_t at = causes.starts[parent]; at < causes.starts[parent + 1]; ++at) {
      if (at + kAhead < causes.starts.back()) prefetch(&next[children[at + kAhead]]);
      std::int64_t& entry = next[children[at]];
      arrivals.slots[entry] = slots[parent];
      entry += entry < hubs_end ? 1 : kLinkLanes;
    }
    cancel.poll(causes.starts[parent + 1] - causes.starts[parent] + 1);
  }
}

void time_arrivals(const std::vector<std::int32_t>& order, const Activations& seen, Links& links,
                   Cancel& cancel) {
  GroupedLinks& arrivals = links.arrivals;
  arrivals.delays = large_vector<double>(arrivals.slots.size(), 0);
  std::size_t first = 0;
  for (LinkGroup& group : arrivals.groups) {
    note_slots(group, arrivals.slots);
    for (int lane = 0; lane < group.children && first < order.size(); ++lane, ++first) {
      const double now = seen.times[seen.slots[order[first]]];
      const std::int64_t last =
          group.first + std::int64_t{group.rows} * kLinkLanes - group.children + lane;
      for (std::int64_t at = group.first + lane; at <= last; at += group.children) {
        const Slot slot = arrivals.slots[at];
        arrivals.delays[at] = now - seen.times[slot == kNoSlot ? arrivals.slots[last] : slot];
      }
      links.shortest_delays += arrivals.delays[last];
    }
    cancel.poll(std::int64_t{group.rows} * kLinkLanes);
  }
}

void group_waits(GroupedLinks& waits) {
  const auto rows = static_cast<std::int64_t>((waits.slots.size() + kLinkLanes - 1) / kLinkLanes);
  waits.delays.resize(rows * kLinkLanes, 0);
  waits.slots.resize(rows * kLinkLanes, kNoSlot);
  waits.counts.resize(rows * kLinkLanes, 0);
  for (std::int64_t row = 0; row < rows; row += kWaitRows) {
    const auto own = static_cast<int>(std::min<std::int64_t>(kWaitRows, rows - row));
    waits.groups.push_back({row * kLinkLanes, own, kLinkLanes, 0, 0});
    note_slots(waits.groups.back(), waits.slots);
  }
}

}  // namespace

Links::Links(const graph::Graph& graph, const Activations& seen, Cancel& cancel)
    : failures_before(seen.times.size() + 1) {
  check(graph, seen);
  std::vector<std::int32_t> order;
  {  // so that these are freed before the delays take their room
    const Causes causes = find_causes(graph, seen, *this, cancel);
    std::vector<std::int32_t> parents(seen.nodes.size());
    for (const std::int32_t child : causes.children) ++parents[child];
    for (std::int32_t i = 0; i < static_cast<std::int32_t>(parents.size()); ++i) {
      if (parents[i] > 0) order.push_back(i);
      n_tied += parents[i] == 0 && causes.is_tied[i];
    }
    order = in_falling_order(order, parents);
    place(causes, parents, order, seen.slots, arrivals, cancel);
    n_tried += causes.starts.back();
  }
  time_arrivals(order, seen, *this, cancel);
  group_waits(waits);
  std::partial_sum(failures_before.begin(), failures_before.end(), failures_before.begin());
  n_explained = static_cast<std::int64_t>(order.size());
  most_rows = kWaitRows;
  for (const LinkGroup& group : arrivals.groups) most_rows = std::max(most_rows, group.rows);
}

}  // namespace burstkit::cascade
