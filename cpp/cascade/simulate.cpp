// Delays have no memory and share one rate, so no priority queue is needed: of n attempts under
// way, the next to arrive is any one of them, after an exponential wait of rate n r.
#include "cascade/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>

#include "numeric/errors.hpp"
#include "numeric/random.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

constexpr std::size_t kReserved = 64;  // activations, so that a small cascade allocates only once

struct Attempt {
  Node target;
  std::int32_t parent;
};

// A bit for each node. A thread keeps the bits between runs, all clear, so that the cost of a run
// does not grow with the graph.
class ActiveNodes {
 public:
  // The bits are taken away meanwhile, since a signal's handler may start another run.
  explicit ActiveNodes(Node n_nodes) : words_(std::exchange(spare(), {})) {
    words_.resize(std::max<std::size_t>(words_.size(), n_nodes / kBits + 1));
  }

  [[nodiscard]] bool has(std::uint32_t node) const {
    return (words_[node / kBits] >> node % kBits & 1) != 0;
  }
  void add(std::uint32_t node) { words_[node / kBits] |= std::uint64_t{1} << node % kBits; }
  void give_back(const std::vector<Node>& added) {
    for (const Node node : added) words_[node / kBits] = 0;
    spare() = std::move(words_);
  }

 private:
  static constexpr int kBits = 64;

  static std::vector<std::uint64_t>& spare() {
    thread_local std::vector<std::uint64_t> words;
    return words;
  }

  std::vector<std::uint64_t> words_;
};

void check_steps(const Steps& p) {
  require(p.values.size() == p.changes.size() + 1, "give one more value of p than changes");
  require(std::is_sorted(p.changes.begin(), p.changes.end()), "changes of p must be in order");
  for (const double value : p.values) {
    require(std::isnan(value) ? p.own != nullptr : value >= 0 && value <= 1,
            "p must be from 0 to 1");
  }
}

// 53 random bits fall below it with chance p.
std::uint64_t threshold_of(double p) { return static_cast<std::int64_t>(p * 0x1p53); }

}  // namespace

void check(const graph::Graph& graph, const Start& start, const LinkChances* own) {
  require(start.rate > 0 && std::isfinite(start.rate), "rate must be finite and above 0");
  require(start.end >= 0, "end must be at least 0");
  for (const Node source : start.sources) {
    require(source >= 0 && source < graph.n_nodes(), "a source is not in the graph");
  }
  require(!start.sources.empty(), "give at least one source");
  require(start.times.size() == start.sources.size(), "give one start time per source");
  double last = 0;
  for (const double time : start.times) {
    require(time >= last && time <= start.end && std::isfinite(time),
            "start times must be in order, from 0 to the end");
    last = time;
  }
  require(own == nullptr || own->belongs_to(graph), "the chances are another graph's");
}

Outbreak simulate(const graph::Graph& graph, const Start& start, const Steps& p, std::uint64_t seed,
                  Cancel& cancel) {
  check(graph, start, p.own);
  check_steps(p);
  Random random(seed);
  Outbreak outbreak;
  outbreak.nodes.reserve(kReserved);
  outbreak.times.reserve(kReserved);
  outbreak.parents.reserve(kReserved);
  ActiveNodes active(graph.n_nodes());
  std::vector<Attempt> attempts(kReserved);
  std::size_t under_way = 0;
  std::size_t step = 0;
  double now = 0;

  const auto activate = [&](Node node, std::int32_t parent) {
    const auto position = static_cast<std::int32_t>(outbreak.nodes.size());
    active.add(node);
    outbreak.nodes.push_back(node);
    outbreak.times.push_back(now);
    outbreak.parents.push_back(parent);
    while (step < p.changes.size() && p.changes[step] <= now) ++step;
    const graph::Neighbours children = graph.children()[node];
    const std::size_t most = under_way + children.size();
    if (attempts.size() < most) attempts.resize(2 * most);
    // A failed attempt is overwritten by the next, which is cheaper than a mispredicted branch.
    const auto attempt = [&](Node child, std::uint64_t threshold) {
      attempts[under_way] = {child, position};
      under_way += static_cast<std::size_t>(random.bits() >> 11 < threshold) &
                   static_cast<std::size_t>(!active.has(child));
    };
    if (std::isnan(p.values[step])) {
      std::int64_t link = graph.children().offsets[node];
      for (const Node child : children) attempt(child, threshold_of(p.own->of(link++)));
    } else {
      const std::uint64_t threshold = threshold_of(p.values[step]);
      for (const Node child : children) attempt(child, threshold);
    }
    cancel.poll(children.size() + 1);
  };

  for (std::size_t started = 0;; ++started) {
    const bool is_last = started == start.sources.size();
    const double until = is_last ? start.end : start.times[started];
    // A wait that passes a source's start is drawn afresh from there, since it has no memory.
    while (under_way > 0 && now < until) {
      const auto count = static_cast<double>(under_way);
      const double next = now + random.exponential() / count / start.rate;
      // A child must come strictly after its parent, even when the wait is lost in rounding.
      now = next > now ? next : std::nextafter(now, std::numeric_limits<double>::infinity());
      require(std::isfinite(now) || std::isfinite(until),
              "rate is too small; use a larger time unit");
      if (now >= until) break;
      const auto chosen = static_cast<std::size_t>(random.uniform() * count);
      const Attempt attempt = attempts[chosen];
      attempts[chosen] = attempts[--under_way];
      if (!active.has(attempt.target)) activate(attempt.target, attempt.parent);
      cancel.poll(1);
    }
    if (is_last) break;
    now = until;
    if (!active.has(start.sources[started])) activate(start.sources[started], -1);
  }
  active.give_back(outbreak.nodes);
  return outbreak;
}

}  // namespace burstkit::cascade
