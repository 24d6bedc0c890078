// Which links get through, drawn at a cost in proportion to the successes.
// `each_success(senders, n, visit)` takes up to kMostSenders, and may visit a child twice.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "cascade/chances.hpp"
#include "graph/graph.hpp"
#include "numeric/prefetch.hpp"
#include "numeric/random.hpp"
#include "numeric/ziggurat.hpp"

namespace burstkit::cascade {

constexpr int kMostSenders = 256;  // more spare ends of loops, but spill from the cache

// A node in one of the runs of a block.
struct Sender {
  graph::Node node;
  std::int32_t lane;
};

struct Draws {
  Random random;
  const Ziggurat* ziggurat = &Ziggurat::shared();

  double exponential() { return (*ziggurat)(random); }
};

// One p for all links: the failures before a success are geometric. Those left over carry to
// the next node, so most quiet nodes need no draw.
class EqualTrials : public Draws {
 public:
  using Chances = double;

  EqualTrials(const graph::Rows& links, double p, std::uint64_t seed)
      : Draws{Random(seed)},
        offsets_(links.offsets.data()),
        children_(links.nodes.data()),
        p_(p),
        scale_(p > 0 ? -1 / std::log1p(-p) : HUGE_VAL),
        failures_(gap()) {}

  [[nodiscard]] double chance(std::int64_t /*link*/) const { return p_; }

  template <class Visit>
  void each_success(const Sender* senders, int n, const Visit& visit) {
    for (int i = 0; i < n; ++i) {
      const Sender sender = senders[i];
      const std::int64_t end = offsets_[sender.node + 1];
      std::int64_t link = offsets_[sender.node] + failures_;
      for (; link < end; link += 1 + gap()) visit(children_[link], sender.lane);
      failures_ = link - end;
    }
  }

 private:
  static constexpr double kNever = 0x1p62;

  std::int64_t gap() { return static_cast<std::int64_t>(std::min(exponential() * scale_, kNever)); }

  const std::int64_t* offsets_;
  const graph::Node* children_;
  double p_, scale_;
  std::int64_t failures_;
};

// A chance for each link. A loop over each node's hits would end in a mispredicted branch, so the
// hits of all senders are listed first, and then given their links. Each pass asks early for the
// memory that the next one reads.
class UnequalTrials : public Draws {
 public:
  using Chances = const LinkChances*;

  UnequalTrials(const graph::Rows& /*links*/, const LinkChances* chances, std::uint64_t seed)
      : Draws{Random(seed)}, chances_(chances) {}

  [[nodiscard]] double chance(std::int64_t link) const { return chances_->of(link); }

  template <class Visit>
  void each_success(const Sender* senders, int n, const Visit& visit) {
    for (int i = 0; i < n; ++i) prefetch(&chances_->row(senders[i].node));
    Sender hits[kRoom + kFewHits];
    Sender with_likely[kMostSenders];
    int n_hits = 0;
    int n_with_likely = 0;
    const auto deliver = [&] {
      Pick picks[kRoom + kFewHits];
      for (int i = 0; i < n_hits; ++i) picks[i] = pick(chances_->row(hits[i].node));
      for (int i = 0; i < n_hits; ++i) visit(picks[i].child(), hits[i].lane);
      n_hits = 0;
    };
    for (int i = 0; i < n; ++i) {
      const Sender sender = senders[i];
      const Row& row = chances_->row(sender.node);
      prefetch(row.slots);
      with_likely[n_with_likely] = sender;
      n_with_likely += static_cast<int>(row.n_likely > 0);
      const double u = random.uniform();
      if (u < row.more_than[kFewHits - 1]) {
        for (std::int64_t k = many_hits(row.intensity, u); k > 0; --k) {
          hits[n_hits++] = sender;
          if (n_hits >= kRoom) deliver();
        }
      } else {
        std::fill_n(hits + n_hits, kFewHits, sender);
        for (int k = 0; k < kFewHits - 1; ++k) n_hits += static_cast<int>(u < row.more_than[k]);
        if (n_hits >= kRoom) deliver();
      }
    }
    deliver();
    for (int i = 0; i < n_with_likely; ++i) {
      const Sender sender = with_likely[i];
      const Row& row = chances_->row(sender.node);
      for (const Slot* slot = row.slots; slot != row.slots + row.n_likely; ++slot) {
        if (random.uniform() < slot->keep) visit(slot->own, sender.lane);
      }
    }
  }

 private:
  using Row = LinkChances::Row;
  using Slot = LinkChances::Slot;
  static constexpr int kFewHits = LinkChances::kFewHits;
  static constexpr int kRoom = 256;  // hits whose slots are fetched together

  struct Pick {
    const Slot* slot;
    double within;  // uniform

    [[nodiscard]] graph::Node child() const {
      // A mask, since a branch here would be mispredicted half of the time.
      const graph::Node is_own = -static_cast<graph::Node>(within < slot->keep);
      return (slot->own & is_own) | (slot->other & ~is_own);
    }
  };

  // The Poisson count whose upper tail holds u.
  std::int64_t many_hits(double intensity, double u) {
    constexpr double kPiece = 64;  // of intensity, so that its exponential cannot underflow
    std::int64_t total = 0;
    while (intensity > 0) {
      const double mean = std::min(intensity, kPiece);
      double exactly = std::exp(-mean);
      double more = 1 - exactly;
      for (int k = 1; u < more && exactly > 0; ++k, ++total) {
        exactly *= mean / k;
        more -= exactly;
      }
      intensity -= kPiece;
      u = random.uniform();
    }
    return total;
  }

  Pick pick(const Row& row) {
    const double place = random.uniform() * row.n_others;
    const auto at = static_cast<std::int32_t>(place);
    const Slot* slot = row.slots + row.n_likely + at;
    prefetch(slot);
    return {slot, place - at};
  }

  const LinkChances* chances_;
};

}  // namespace burstkit::cascade
