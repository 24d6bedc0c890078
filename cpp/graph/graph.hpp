// A directed graph in compressed sparse rows. It is checked once, when built, and never changes, so
// kernels may trust it and share it between threads.
#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "numeric/cancel.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::graph {

using Node = std::int32_t;
constexpr std::int64_t kMaxNodes = 200'000'000;

struct Neighbours {
  const Node* first;
  const Node* last;

  [[nodiscard]] const Node* begin() const { return first; }
  [[nodiscard]] const Node* end() const { return last; }
  [[nodiscard]] std::int64_t size() const { return last - first; }
};

// Row v is nodes[offsets[v] .. offsets[v + 1]), rising, without v itself.
struct Rows {
  std::vector<std::int64_t> offsets;
  std::vector<Node> nodes;
  std::vector<double> weights;  // beside `nodes`, or empty if all are 1

  [[nodiscard]] Node size() const { return static_cast<Node>(offsets.size() - 1); }
  Neighbours operator[](Node v) const {
    return {nodes.data() + offsets[v], nodes.data() + offsets[v + 1]};
  }
  // For a loop that is at `now` in a list of nodes: asks early for the rows that it will visit.
  void prefetch(const Node* now, const Node* end) const {
    constexpr int kAhead =
        8;  // nodes per dependent load: more hides latency, but skips short lists
    constexpr int kTwiceAhead = 2 * kAhead;
    if (end - now <= kTwiceAhead) return;
    burstkit::prefetch(&offsets[now[kTwiceAhead]]);
    burstkit::prefetch((*this)[now[kAhead]].first);
    burstkit::prefetch((*this)[now[kAhead]].last);
  }
};

struct EdgeList {
  const Node* sources;
  const Node* targets;
  const double* weights;  // or null
  std::int64_t size;
};

class Graph {
 public:
  // Drops loops, and merges repeated edges by adding their weights. With `mirror`, each edge whose
  // reverse is missing gets one. Throws InputError for a node outside 0 .. n_nodes - 1, or a weight
  // that is negative or not finite.
  Graph(std::int64_t n_nodes, const EdgeList& edges, bool mirror, Cancel& cancel);

  [[nodiscard]] Node n_nodes() const { return children_.size(); }
  [[nodiscard]] std::int64_t n_edges() const { return children_.offsets.back(); }
  [[nodiscard]] const Rows& children() const { return children_; }
  // Built on first use.
  [[nodiscard]] const Rows& parents() const;

  std::int64_t n_loops = 0;
  std::int64_t n_repeats = 0;

 private:
  Rows children_;
  bool symmetric_;
  mutable Rows parents_;
  mutable std::once_flag parents_built_;
};

}  // namespace burstkit::graph
