// The nodes that hear an opinion, from a parent or from themselves. Only their clocks matter.
// They stand in the order in which they first heard one, on which a seed's history depends.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "graph/graph.hpp"
#include "voter/column.hpp"

namespace burstkit::voter {

// A node with its row, so that one read from memory finds both.
struct Listener {
  const graph::Node* parents;
  std::uint32_t n_choices;  // its parents, and then itself
  graph::Node node;
};

class Audience {
 public:
  explicit Audience(const graph::Graph& graph) : graph_(graph), is_member_(graph.n_nodes()) {
    members_.reserve(graph.n_nodes() + 2 * kSpare);
  }

  // Returns whether the audience grew.
  bool add_holder(graph::Node holder) {
    if (size_ == graph_.n_nodes()) return false;
    const graph::Neighbours children = graph_.children()[holder];
    const auto most = static_cast<std::size_t>(size_ + children.size() + 1);
    if (members_.size() < most) members_.resize(most + kSpare);
    graph::Node* last = members_.data() + size_;
    std::uint8_t* is_member = is_member_.data();
    // A known node is overwritten by the next, which is cheaper than a mispredicted branch.
    const auto add = [&](graph::Node node) {
      *last = node;
      last += 1 - is_member[node];
      is_member[node] = 1;
    };
    add(holder);
    for (const graph::Node child : children) add(child);
    const auto size = static_cast<graph::Node>(last - members_.data());
    return std::exchange(size_, size) < size;
  }

  [[nodiscard]] graph::Node size() const { return size_; }
  graph::Node operator[](graph::Node position) const { return members_[position]; }

  // One for each member, valid until the next call.
  const Listener* listeners() {
    if (listeners_.size() == static_cast<std::size_t>(size_)) return listeners_.data();
    const graph::Rows& parents = graph_.parents();
    if (listeners_.empty()) listeners_.reserve(size_);
    for (auto i = static_cast<graph::Node>(listeners_.size()); i < size_; ++i) {
      const graph::Neighbours row = parents[members_[i]];
      listeners_.push_back({row.first, static_cast<std::uint32_t>(row.size() + 1), members_[i]});
    }
    return listeners_.data();
  }

 private:
  static constexpr std::size_t kSpare = 1024;  // members, so that the list is seldom resized

  const graph::Graph& graph_;
  std::vector<std::uint8_t> is_member_;
  Column<graph::Node> members_;  // the first `size_` count
  graph::Node size_ = 0;
  Column<Listener> listeners_;
};

}  // namespace burstkit::voter
