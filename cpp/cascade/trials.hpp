// Which of a node's links get through, drawn at a cost in proportion to the successes.
// `each_success(node, visit)` may visit a child twice. The wait for the next success has no memory,
// so what is left of it carries over to the next node, and most quiet nodes need no draw.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "cascade/chances.hpp"
#include "graph/graph.hpp"
#include "numeric/random.hpp"
#include "numeric/ziggurat.hpp"

namespace burstkit::cascade {

struct Draws {
  Random random;
  const Ziggurat* ziggurat = &Ziggurat::shared();

  double exponential() { return (*ziggurat)(random); }
};

// One p for all links: the failures before a success are geometric.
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
  void each_success(graph::Node node, const Visit& visit) {
    const std::int64_t end = offsets_[node + 1];
    std::int64_t link = offsets_[node] + failures_;
    for (; link < end; link += 1 + gap()) visit(children_[link]);
    failures_ = link - end;
  }

 private:
  static constexpr double kNever = 0x1p62;

  std::int64_t gap() { return static_cast<std::int64_t>(std::min(exponential() * scale_, kNever)); }

  const std::int64_t* offsets_;
  const graph::Node* children_;
  double p_, scale_;
  std::int64_t failures_;
};

class UnequalTrials : public Draws {
 public:
  using Chances = const LinkChances*;

  UnequalTrials(const graph::Rows& /*links*/, const LinkChances* chances, std::uint64_t seed)
      : Draws{Random(seed)}, chances_(chances), wait_(exponential()) {}

  [[nodiscard]] double chance(std::int64_t link) const { return chances_->of(link); }

  template <class Visit>
  void each_success(graph::Node node, const Visit& visit) {
    const LinkChances::Row row = chances_->row(node);
    const LinkChances::Slot* others = row.slots + row.n_likely;
    for (const LinkChances::Slot* slot = row.slots; slot != others; ++slot) {
      if (random.uniform() < slot->keep) visit(slot->own);
    }
    while (wait_ < row.intensity) {
      const double place = random.uniform() * row.n_others;
      const auto at = static_cast<std::int32_t>(place);
      const LinkChances::Slot slot = others[at];
      // A mask, since a branch here would be mispredicted half of the time.
      const graph::Node is_own = -static_cast<graph::Node>(place - at < slot.keep);
      visit((slot.own & is_own) | (slot.other & ~is_own));
      wait_ += exponential();
    }
    wait_ -= row.intensity;
  }

 private:
  const LinkChances* chances_;
  double wait_;
};

}  // namespace burstkit::cascade
