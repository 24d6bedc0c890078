// Replays a history, and turns its updates into contests. Their patterns are added to `patterns`.
//
// Most updates change nothing, so it is less work to tell the children of each change than to ask
// the parents at each update. Each node then has a *tally*: the word of the pattern that it sees.
// Updates pass through short loops in batches, so that cache misses overlap: they are queued, their
// tallies are read between the changes, and the contests among them are kept.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/column.hpp"
#include "voter/patterns.hpp"
#include "voter/recent.hpp"

namespace burstkit::voter {

struct HistoryView {
  const Node* nodes;
  const double* times;
  const Opinion* opinions;
  std::int64_t size;
};

class Observer {
 public:
  // The history has been checked, and is not empty.
  Observer(const graph::Graph& graph, const HistoryView& history, Opinion n_opinions,
           Patterns& patterns, Column<Contest>& contests, Cancel& cancel);

  void replay();

  std::int32_t n_slots = 0;
  std::int64_t n_further_sources = 0;
  std::int64_t n_repeats = 0;

 private:
  static constexpr std::size_t kBatch = 256;  // more overlaps more misses, but crowds the cache
  static constexpr std::size_t kReadsAtOnce = 4;

  struct Queued {
    Node node;
    std::int32_t slot;
    Opinion held;
    Opinion chosen;
  };
  struct Change {
    std::uint64_t step;  // added to tallies, which may wrap
    Node node;
    std::uint32_t n_before;  // of the queued updates
  };

  [[nodiscard]] bool is_packed(Node node) const;
  std::int64_t queue_lone(std::int64_t next);
  void observe(std::int64_t row);
  void hold(std::int64_t row);
  void catch_up();
  void read_tallies();
  void keep_contests();
  void list(Node node, Opinion chosen);

  const graph::Graph& graph_;
  HistoryView history_;
  Patterns& patterns_;
  Column<Contest>& contests_;
  Cancel& cancel_;
  Recent recent_;
  const graph::Rows* parents_ = nullptr;  // only if needed, since they may have to be built
  std::vector<std::uint64_t> units_;      // [opinion + 1]: one holder, in a word
  Column<std::int16_t> held_;             // [node]
  Column<std::uint64_t> tallies_;         // [node], or empty if parents are asked instead

  std::array<Queued, kBatch + kReadsAtOnce> queue_{};
  std::array<std::uint64_t, kBatch + kReadsAtOnce> words_{};  // beside the queue
  std::array<Change, kBatch> changes_{};
  std::size_t n_queued_ = 0;
  std::size_t n_changes_ = 0;
  std::vector<Contest> listed_;  // the batch's contests that have too many parents for a word

  std::vector<std::int32_t> counts_;  // [opinion + 1]
  std::vector<Holders> seen_;
};

}  // namespace burstkit::voter
