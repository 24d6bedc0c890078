#include "graph/graph.hpp"

#include <cmath>
#include <cstddef>
#include <utility>

#include "graph/row_filler.hpp"
#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"

namespace burstkit::graph {
namespace {

constexpr int kEdgesPerPoll = 1024;  // more saves calls, but answers Ctrl-C later

// A counting sort. each_edge(visit) calls visit(row, node, weight) in the order to keep.
template <class EachEdge>
Rows gather(Node n, bool weighted, EachEdge each_edge) {
  std::vector<std::int64_t> sizes = large_vector<std::int64_t>(n + std::size_t{2}, 0);
  each_edge([&](Node row, Node, double) { ++sizes[row + 2]; });
  RowFiller filler(std::move(sizes), weighted);
  each_edge([&](Node row, Node node, double weight) { filler.add(row, node, weight); });
  return filler.finish();
}

// Its rows come out sorted, whatever the order of the input's.
Rows transposed(const Rows& rows, Cancel& cancel) {
  const bool weighted = !rows.weights.empty();
  return gather(rows.size(), weighted, [&](auto visit) {
    for (Node v = 0; v < rows.size(); ++v) {
      for (std::int64_t e = rows.offsets[v]; e < rows.offsets[v + 1]; ++e) {
        visit(rows.nodes[e], v, weighted ? rows.weights[e] : 1);
      }
      cancel.poll(1 + rows[v].size());
    }
  });
}

// Whether the edges come row by row with rising targets, as from a matrix or a sorted file.
bool is_in_order(const EdgeList& edges) {
  for (std::int64_t e = 1; e < edges.size; ++e) {
    if (std::pair(edges.sources[e], edges.targets[e]) <
        std::pair(edges.sources[e - 1], edges.targets[e - 1])) {
      return false;
    }
  }
  return true;
}

// Merges equal neighbours of sorted rows in place, and returns how many went.
std::int64_t merge_repeats(Rows& rows) {
  const bool weighted = !rows.weights.empty();
  std::int64_t kept = 0;
  std::int64_t e = 0;
  for (Node v = 0; v < rows.size(); ++v) {
    for (; e < rows.offsets[v + 1]; ++e) {
      if (kept > rows.offsets[v] && rows.nodes[kept - 1] == rows.nodes[e]) {
        if (!weighted) continue;
        rows.weights[kept - 1] += rows.weights[e];
        require(std::isfinite(rows.weights[kept - 1]), "edge weights overflow; scale them down");
      } else {
        if (weighted) rows.weights[kept] = rows.weights[e];
        rows.nodes[kept++] = rows.nodes[e];
      }
    }
    rows.offsets[v + 1] = kept;
  }
  rows.nodes.resize(kept);
  rows.weights.resize(weighted ? kept : 0);
  return e - kept;
}

// Each row of `own`, with the neighbours that only `other` has.
Rows united(const Rows& own, const Rows& other, Cancel& cancel) {
  Rows rows;
  rows.offsets = with_room_for<std::int64_t>(own.offsets.size());
  rows.offsets.push_back(0);
  rows.nodes = with_room_for<Node>(2 * own.nodes.size());
  const auto take = [&](const Rows& from, std::int64_t e) {
    rows.nodes.push_back(from.nodes[e]);
    if (!from.weights.empty()) rows.weights.push_back(from.weights[e]);
  };
  for (Node v = 0; v < own.size(); ++v) {
    std::int64_t theirs = other.offsets[v];
    const std::int64_t their_end = other.offsets[v + 1];
    for (std::int64_t e = own.offsets[v]; e < own.offsets[v + 1]; ++e) {
      for (; theirs < their_end && other.nodes[theirs] <= own.nodes[e]; ++theirs) {
        if (other.nodes[theirs] < own.nodes[e]) take(other, theirs);
      }
      take(own, e);
    }
    for (; theirs < their_end; ++theirs) take(other, theirs);
    rows.offsets.push_back(static_cast<std::int64_t>(rows.nodes.size()));
    cancel.poll(1 + rows[v].size());
  }
  return rows;
}

}  // namespace

Graph::Graph(std::int64_t n_nodes, const EdgeList& edges, bool mirror, Cancel& cancel)
    : symmetric_(mirror && edges.weights == nullptr) {
  require(n_nodes >= 0 && n_nodes <= kMaxNodes, "a graph may have at most 200,000,000 nodes");
  const auto n = static_cast<Node>(n_nodes);
  for (std::int64_t e = 0; e < edges.size; ++e) {
    require(edges.sources[e] >= 0 && edges.sources[e] < n && edges.targets[e] >= 0 &&
                edges.targets[e] < n,
            "an edge names a node that is not in the graph; check the indices");
    require(edges.weights == nullptr || (edges.weights[e] >= 0 && std::isfinite(edges.weights[e])),
            "edge weights must be finite and not negative");
    n_loops += edges.sources[e] == edges.targets[e] ? 1 : 0;
  }
  const bool weighted = edges.weights != nullptr;
  const auto each_edge = [&](const Node* rows, const Node* nodes) {
    return [&, rows, nodes](auto visit) {
      for (std::int64_t e = 0; e < edges.size; ++e) {
        if (rows[e] != nodes[e]) visit(rows[e], nodes[e], weighted ? edges.weights[e] : 1);
        if (e % kEdgesPerPoll == 0) cancel.poll(kEdgesPerPoll);
      }
    };
  };
  children_ =
      is_in_order(edges)
          ? gather(n, weighted, each_edge(edges.sources, edges.targets))
          : transposed(gather(n, weighted, each_edge(edges.targets, edges.sources)), cancel);
  n_repeats = merge_repeats(children_);
  if (mirror) children_ = united(children_, transposed(children_, cancel), cancel);
}

const Rows& Graph::parents() const {
  if (symmetric_) return children_;
  std::call_once(parents_built_, [&] {
    Cancel never;  // polling takes the GIL, which a thread waiting here may hold
    parents_ = transposed(children_, never);
  });
  return parents_;
}

}  // namespace burstkit::graph
