// Replays a history, and turns its updates into contests. Patterns that it has not seen lately are
// added to `patterns`.
//
// Updates pass through short loops in batches: rows are copied end to end, then counted, then
// looked up. Few branches depend on a degree or an opinion, so cache misses overlap.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/patterns.hpp"

namespace burstkit::voter {

struct HistoryView {
  const Node* nodes;
  const double* times;
  const Opinion* opinions;
  std::int64_t size;
};

struct Contest {
  std::int32_t slot;
  std::int32_t pattern;
  Opinion held;  // by the node beforehand
};

class Observer {
 public:
  Observer(const graph::Graph& graph, Opinion n_opinions, Patterns& patterns,
           std::vector<Contest>& contests);

  // The history has been checked, and is not empty.
  void replay(const HistoryView& history, Cancel& cancel);

  std::int32_t n_slots = 0;
  std::int64_t n_further_sources = 0;
  std::int64_t n_repeats = 0;

 private:
  static constexpr std::size_t kBatch = 128;  // more overlaps more misses, but crowds the cache

  // An update whose node and parents are the groups before `stop`, and after the last update's.
  struct Queued {
    std::uint32_t stop;
    std::int32_t slot;
    Opinion chosen;
  };
  // What follows the count of a group of nodes.
  struct Change {
    Node node;
    Opinion opinion;
  };
  struct Cell {
    std::uint64_t key;  // a pattern's word, or its hash if it is listed; 0 if vacant
    std::int32_t id;
  };

  void hold(const HistoryView& history, std::int64_t first, std::int64_t stop);
  void thin_out();
  void make_room(std::size_t n_groups);
  void count(std::size_t n_groups);
  void drain(std::size_t n_queued);
  template <class Held>
  void list(std::int32_t slot, Node node, const std::vector<Held>& held, Opinion chosen);
  template <class Matches, class Seen>
  std::int32_t id_of(std::uint64_t key, Matches matches, Seen seen);

  const graph::Rows& parents_;
  Patterns& patterns_;
  std::vector<Contest>& contests_;
  Node nobody_;       // always neutral, to fill up groups
  Change no_change_;  // of a node that is never read
  // Opinions by node, as narrow as can be for the cache: the first if patterns can be packed.
  std::vector<std::int8_t> few_;
  std::vector<std::int16_t> many_;

  std::array<Queued, kBatch> queue_{};
  std::vector<Node> groups_;
  std::vector<Change> changes_;       // [group]
  std::vector<std::int8_t> leaders_;  // [group]: the opinion of its first node
  std::vector<std::uint64_t> sums_;   // [group + 1]: counts so far, as a word that may wrap

  std::vector<std::uint64_t> units_;  // [opinion + 1]: one holder, in a word
  std::vector<std::int32_t> counts_;  // [opinion + 1]
  std::vector<Holders> seen_;
  std::vector<Cell> recent_;  // open addressing
  std::size_t n_recent_ = 0;
};

}  // namespace burstkit::voter
