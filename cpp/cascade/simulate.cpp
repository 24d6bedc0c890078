// Delays have no memory and share one rate, so no priority queue is needed: of n attempts under
// way, the next to arrive is any one of them, after an exponential wait of rate n r.
#include "cascade/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "numeric/errors.hpp"
#include "numeric/random.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

struct Attempt {
  Node target;
  std::int32_t parent;
};

void check(const graph::Graph& graph, const std::vector<Node>& sources, const Steps& p, double rate,
           double end) {
  for (const Node source : sources) {
    require(source >= 0 && source < graph.n_nodes(), "a source is not in the graph");
  }
  require(p.values.size() == p.changes.size() + 1, "give one more value of p than changes");
  require(std::is_sorted(p.changes.begin(), p.changes.end()), "changes of p must be in order");
  for (const double value : p.values) require(value >= 0 && value <= 1, "p must be from 0 to 1");
  require(rate > 0 && std::isfinite(rate), "rate must be finite and above 0");
  require(end >= 0, "end must be at least 0");
}

}  // namespace

Outbreak simulate(const graph::Graph& graph, const std::vector<Node>& sources, const Steps& p,
                  double rate, double end, std::uint64_t seed, Cancel& cancel) {
  check(graph, sources, p, rate, end);
  Random random(seed);
  Outbreak outbreak;
  std::vector<std::uint8_t> inactive(graph.n_nodes(), 1);
  std::vector<Attempt> attempts;
  std::size_t under_way = 0;
  std::size_t step = 0;
  double now = 0;

  const auto activate = [&](Node node, std::int32_t parent) {
    const auto position = static_cast<std::int32_t>(outbreak.nodes.size());
    inactive[node] = 0;
    outbreak.nodes.push_back(node);
    outbreak.times.push_back(now);
    outbreak.parents.push_back(parent);
    while (step < p.changes.size() && p.changes[step] <= now) ++step;
    const auto threshold = static_cast<std::uint64_t>(p.values[step] * 0x1p53);
    const graph::Neighbours children = graph.children()[node];
    const std::size_t most = under_way + children.size();
    if (attempts.size() < most) attempts.resize(2 * most);
    // A failed attempt is overwritten by the next, which is cheaper than a mispredicted branch.
    for (const Node child : children) {
      attempts[under_way] = {child, position};
      under_way += static_cast<std::size_t>(random.bits() >> 11 < threshold) & inactive[child];
    }
    cancel.poll(children.size() + 1);
  };

  for (const Node source : sources) {
    if (inactive[source] != 0) activate(source, -1);
  }
  while (under_way > 0) {
    const auto count = static_cast<double>(under_way);
    const double next = now + random.exponential() / count / rate;
    // A child must come strictly after its parent, even when the wait is lost in rounding.
    now = next > now ? next : std::nextafter(now, std::numeric_limits<double>::infinity());
    require(std::isfinite(now) || std::isfinite(end), "rate is too small; use a larger time unit");
    if (now >= end) break;
    const auto chosen = static_cast<std::size_t>(random.uniform() * count);
    const Attempt attempt = attempts[chosen];
    attempts[chosen] = attempts[--under_way];
    if (inactive[attempt.target] != 0) activate(attempt.target, attempt.parent);
    cancel.poll(1);
  }
  return outbreak;
}

}  // namespace burstkit::cascade
