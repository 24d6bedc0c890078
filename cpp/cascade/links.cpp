#include "cascade/links.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "numeric/errors.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

void check(const graph::Graph& graph, const Activations& seen) {
  const auto size = static_cast<std::int64_t>(seen.nodes.size());
  require(seen.slots.size() == seen.nodes.size(), "give one slot per node");
  require(seen.bounds.size() == seen.ends.size() + 1 && seen.bounds.front() == 0 &&
              seen.bounds.back() == size && std::is_sorted(seen.bounds.begin(), seen.bounds.end()),
          "bounds must rise from 0 to the number of activations, with one end per cascade");
  for (std::size_t slot = 0; slot < seen.times.size(); ++slot) {
    const double time = seen.times[slot];
    require(std::isfinite(time) && (slot == 0 ? time >= 0 : time > seen.times[slot - 1]),
            "times must be finite and rise from 0 or later");
  }
  for (std::size_t c = 0; c < seen.ends.size(); ++c) {
    Slot previous = 0;
    for (std::int64_t i = seen.bounds[c]; i < seen.bounds[c + 1]; ++i) {
      const Slot slot = seen.slots[i];
      require(seen.nodes[i] >= 0 && seen.nodes[i] < graph.n_nodes(), "a node is not in the graph");
      require(slot >= previous && static_cast<std::size_t>(slot) < seen.times.size(),
              "slots must be in range, and in order within a cascade");
      require(seen.times[slot] <= seen.ends[c], "an activation is past the end");
      previous = slot;
    }
  }
}

struct Pair {
  std::int32_t child;  // position in its cascade
  Slot parent;
};

struct Tally {
  std::int64_t parents = 0;
  bool tied = false;
};

// Appends one cascade's links, grouped by child with a stable counting sort.
void add_arrivals(const std::vector<Pair>& pairs, const std::vector<Tally>& tallies,
                  const Slot* slots, const std::vector<double>& times, Links& links) {
  std::vector<std::int64_t> next(tallies.size());
  for (std::size_t i = 0; i < tallies.size(); ++i) {
    next[i] = links.starts.back();
    if (tallies[i].parents > 0) {
      links.starts.push_back(next[i] + tallies[i].parents);
      links.most_parents = std::max(links.most_parents, tallies[i].parents);
    } else if (tallies[i].tied) {
      ++links.n_tied;
    }
  }
  links.arrivals.resize(links.starts.back());
  for (const auto [child, parent] : pairs) {
    links.arrivals[next[child]++] = {times[slots[child]] - times[parent], parent};
  }
  links.n_tried += static_cast<std::int64_t>(pairs.size());
}

}  // namespace

Links::Links(const graph::Graph& graph, const Activations& seen, Cancel& cancel)
    : failures(seen.times.size()) {
  check(graph, seen);
  std::vector<std::int32_t> position(graph.n_nodes(), -1);
  std::vector<Pair> pairs;
  std::vector<Tally> tallies;
  for (std::size_t c = 0; c < seen.ends.size(); ++c) {
    const Node* nodes = seen.nodes.data() + seen.bounds[c];
    const Slot* slots = seen.slots.data() + seen.bounds[c];
    const std::int64_t size = seen.bounds[c + 1] - seen.bounds[c];
    for (std::int32_t i = 0; i < size; ++i) {
      require(position[nodes[i]] < 0, "a node is activated twice; keep only its first activation");
      position[nodes[i]] = i;
    }
    pairs.clear();
    tallies.assign(size, {});
    for (std::int32_t i = 0; i < size; ++i) {
      const graph::Neighbours children = graph.children()[nodes[i]];
      std::int32_t unreached = 0;
      for (const Node child : children) {
        const std::int32_t j = position[child];
        unreached += static_cast<std::int32_t>(j < 0);
        if (j < 0 || slots[j] < slots[i]) continue;
        if (slots[j] == slots[i]) {
          tallies[j].tied = true;
        } else {
          pairs.push_back({j, slots[i]});
          ++tallies[j].parents;
        }
      }
      cancel.poll(children.size() + 1);
      const double length = seen.ends[c] - seen.times[slots[i]];
      if (unreached == 0 || length == 0) continue;
      n_tried += unreached;
      if (std::isfinite(length)) {
        waits.push_back({length, slots[i], unreached});
      } else {
        failures[slots[i]] += unreached;
      }
    }
    add_arrivals(pairs, tallies, slots, seen.times, *this);
    for (std::int32_t i = 0; i < size; ++i) position[nodes[i]] = -1;
  }
}

}  // namespace burstkit::cascade
