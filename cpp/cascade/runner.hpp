// One thread's share of many cascades: three ways to run a block, and the counts so far. Per-node
// arrays are not cleared between runs, so time follows the nodes that are reached.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "cascade/simulate.hpp"
#include "cascade/trials.hpp"
#include "graph/graph.hpp"
#include "numeric/cancel.hpp"
#include "numeric/random.hpp"
#include "numeric/zeros.hpp"

namespace burstkit::cascade {

constexpr int kLanes = 64;

// From 1 to kLanes runs, whose sizes start at 0.
struct Block {
  std::int64_t* sizes;
  int runs;
};

// Aligned so that two threads' runners share no cache line.
class alignas(128) Runner {
 public:
  using Node = graph::Node;
  using Lanes = std::uint64_t;  // a bit for each run of a block

  Runner(const graph::Rows& links, const Start& start)
      : links_(links),
        start_(start),
        marks_(lazy_zeros<Mark>(room())),
        words_(lazy_zeros<Word>(room())),
        touched_(lazy_zeros<Node>(room())) {}

  [[nodiscard]] const std::vector<Node>& reached() const { return reached_; }
  [[nodiscard]] std::int32_t count(Node node) const { return marks_[node].count; }
  // The activations and successes of `one_by_one` and `until_deadline`, as a measure of work.
  [[nodiscard]] std::int64_t steps() const { return steps_; }

  void tally(Node node, std::int32_t runs) {
    if (marks_[node].count == 0) reached_.push_back(node);
    marks_[node].count += runs;
  }

  // Each activation tries its own links. The runs advance together, which keeps the loops long.
  template <class Trials>
  void one_by_one(Trials trials, Block block, Cancel& cancel) {
    Word* const words = words_.get();
    Node* const touched = touched_.get();
    std::size_t n_touched = 0;
    std::size_t n_waiting = 0;
    std::size_t capacity = senders_.size();
    std::int64_t steps = 0;
    // An entry that is not new is overwritten by the next, to spare a branch.
    const auto visit = [&](Node node, std::int32_t lane) {
      if (n_waiting == capacity) senders_.resize(capacity = 2 * capacity + kMostSenders);
      const Lanes before = words[node].active;
      words[node].active = before | Lanes{1} << lane;
      touched[n_touched] = node;
      n_touched += static_cast<std::size_t>(before == 0);
      senders_[n_waiting] = {node, lane};
      n_waiting += ~before >> lane & 1;
      ++steps;
    };
    for (const Node source : start_.sources) {
      for (int lane = 0; lane < block.runs; ++lane) visit(source, lane);
      cancel.poll(block.runs);
    }
    while (n_waiting > 0) {
      Sender turn[kMostSenders];
      const auto n = static_cast<int>(std::min<std::size_t>(n_waiting, kMostSenders));
      n_waiting -= n;
      std::copy_n(&senders_[n_waiting], n, turn);
      trials.each_success(turn, n, visit);
      cancel.poll(steps + n);
      steps_ += std::exchange(steps, 0) + n;
    }
    count_words(n_touched, block);
  }

  // One search for the whole block. A node waits in the queue with the runs in which it has yet to
  // try its links, and a link is drawn only for those runs that its child still lacks.
  template <class Trials>
  void in_words(Trials trials, Block block, Cancel& cancel) {
    Word* const words = words_.get();
    std::size_t n_touched = 0;
    const auto reach = [&](Node node, Lanes lanes) {
      if (words[node].active == 0) touched_[n_touched++] = node;
      if (words[node].untried == 0) waiting_.push_back(node);
      words[node].active |= lanes;
      words[node].untried |= lanes;
    };
    for (const Node source : start_.sources) reach(source, ~Lanes{0} >> (kLanes - block.runs));
    while (!waiting_.empty()) {
      round_.swap(waiting_);
      waiting_.clear();
      for (const Node node : round_) {
        const Lanes untried = words[node].untried;
        words[node].untried = 0;
        const std::int64_t end = links_.offsets[node + 1];
        for (std::int64_t link = links_.offsets[node]; link < end; ++link) {
          const Node child = links_.nodes[link];
          const Lanes open = untried & ~words[child].active;
          if (open == 0) continue;
          const Lanes through = successes(open, trials.chance(link), trials.random);
          if (through != 0) reach(child, through);
        }
        cancel.poll(1 + links_[node].size());
      }
    }
    count_words(n_touched, block);
  }

  // The next attempt to arrive is any of those under way, as in `simulate`.
  template <class Trials>
  void until_deadline(Trials trials, Block block, Cancel& cancel) {
    for (int i = 0; i < block.runs; ++i) {
      const std::int32_t run = ++run_;
      const auto activate = [&](Node node) {
        cancel.poll(1);
        ++steps_;
        if (marks_[node].last_run == run) return;
        marks_[node].last_run = run;
        tally(node, 1);
        ++block.sizes[i];
        const Sender sender{node, i};
        trials.each_success(&sender, 1, [&](Node child, std::int32_t /*lane*/) {
          if (marks_[child].last_run != run) waiting_.push_back(child);
        });
      };
      double now = 0;
      for (std::size_t started = 0;; ++started) {
        const bool is_last = started == start_.sources.size();
        const double until = is_last ? start_.end : start_.times[started];
        // Waits are taken from what is left, which rounds far less than a late clock.
        double left = (until - now) * start_.rate;
        while (left > 0 && !waiting_.empty()) {
          const auto count = static_cast<double>(waiting_.size());
          left -= trials.exponential() / count;
          if (left <= 0) break;
          Node& chosen = waiting_[static_cast<std::size_t>(trials.random.uniform() * count)];
          const Node node = chosen;
          chosen = waiting_.back();
          waiting_.pop_back();
          activate(node);
        }
        if (is_last) break;
        now = until;
        activate(start_.sources[started]);
      }
      waiting_.clear();
    }
  }

 private:
  struct Mark {
    std::int32_t last_run, count;
  };
  struct Word {
    Lanes active, untried;
  };

  [[nodiscard]] std::size_t room() const { return links_.offsets.size(); }

  // Keeps each lane with chance p. Each compares a uniform number with p, one binary digit at a
  // time, so every word of random bits settles half of those that are left.
  static Lanes successes(Lanes open, double p, Random& random) {
    constexpr int kDigitsPerTest = 4;  // more wastes draws, and fewer mispredicts more often
    if (p >= 1) return open;
    Lanes through = 0;
    auto digits = static_cast<std::uint64_t>(static_cast<std::int64_t>(p * 0x1p63)) << 1;
    do {
      for (int i = 0; i < kDigitsPerTest; ++i, digits <<= 1) {
        const Lanes settled = open & random.bits();
        through |= settled & (0 - (digits >> 63));
        open ^= settled;
      }
    } while (open != 0);
    return through;
  }

  // Adds the words to the counts and sizes, and clears them. Eight words of byte-wide counters take
  // all 64 lanes in eight additions.
  void count_words(std::size_t n_touched, Block block) {
    constexpr Lanes kLowBits = 0x0101010101010101;
    constexpr std::size_t kByteFull = 255;
    for (std::size_t first = 0; first < n_touched; first += kByteFull) {
      Lanes bytes[8] = {};
      for (std::size_t i = first; i < std::min(first + kByteFull, n_touched); ++i) {
        Lanes& active = words_[touched_[i]].active;
        for (int bit = 0; bit < 8; ++bit) bytes[bit] += active >> bit & kLowBits;
        tally(touched_[i], static_cast<std::int32_t>(std::bitset<kLanes>(active).count()));
        active = 0;
      }
      for (int lane = 0; lane < block.runs; ++lane) {
        block.sizes[lane] += static_cast<std::uint8_t>(bytes[lane % 8] >> (lane / 8 * 8));
      }
    }
  }

  const graph::Rows& links_;
  const Start& start_;
  LazyZeros<Mark> marks_;
  LazyZeros<Word> words_;
  LazyZeros<Node> touched_;  // by this block
  std::vector<Node> reached_, waiting_, round_;
  std::vector<Sender> senders_;
  std::int32_t run_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace burstkit::cascade
