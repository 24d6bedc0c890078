// Turns updates into contests, adding the patterns that it has not seen lately to `patterns`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/patterns.hpp"

namespace burstkit::voter {

using Held = std::int16_t;  // an opinion, kept narrow so that the cache holds more nodes

struct Contest {
  std::int32_t slot;
  std::int32_t pattern;
  Opinion held;  // by the node beforehand
};

class Observer {
 public:
  Observer(Opinion n_opinions, std::int64_t n_updates, Patterns& patterns,
           std::vector<Contest>& contests);

  // `own` is the opinion of the node itself, and held[v] that of node v. Counts wait in a queue:
  // with no branch on them here, the cache misses of several updates overlap.
  void observe(std::int32_t slot, Opinion own, graph::Neighbours parents, const Held* held,
               Opinion chosen) {
    if (parents.size() >= most_packed_) return list(slot, own, parents, held, chosen);
    const std::uint64_t* units = units_.data() - kNeutral;
    std::uint64_t word = units[own] | static_cast<std::uint64_t>(chosen) << Patterns::kCountBits;
    for (const Node parent : parents) word += units[held[parent]];
    queue_[n_queued_++] = {word, slot, own};
    if (n_queued_ == queue_.size()) flush();
  }

  // Call this after the last update.
  void flush();

  std::int64_t n_sources = 0;  // updates to an opinion that nobody around held

 private:
  static constexpr std::size_t kQueued = 256;

  struct Queued {
    std::uint64_t word;
    std::int32_t slot;
    Opinion own;
  };
  struct Cell {
    std::uint64_t key;  // a pattern's word, or its hash if it is listed; 0 if vacant
    std::int32_t id;
  };

  void list(std::int32_t slot, Opinion own, graph::Neighbours parents, const Held* held,
            Opinion chosen);
  template <class Matches, class Seen>
  std::int32_t id_of(std::uint64_t key, Matches matches, Seen seen);

  Patterns& patterns_;
  std::vector<Contest>& contests_;
  std::int64_t most_packed_;          // the largest count that a word holds
  std::vector<std::uint64_t> units_;  // [opinion + 1]: one holder, in a word
  std::vector<std::int32_t> counts_;  // [opinion + 1]
  std::vector<Holders> seen_;
  std::vector<Cell> recent_;  // open addressing; emptied when half full, to stay in the cache
  std::size_t n_recent_ = 0;
  std::array<Queued, kQueued> queue_{};
  std::size_t n_queued_ = 0;
};

}  // namespace burstkit::voter
