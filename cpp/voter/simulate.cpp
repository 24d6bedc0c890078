#include "voter/simulate.hpp"

#include <cmath>
#include <cstddef>
#include <utility>

#include "numeric/random.hpp"

namespace burstkit::voter {
namespace {

// The nodes that hear an opinion, from a parent or from themselves. Only their clocks matter.
class Audience {
 public:
  explicit Audience(const graph::Graph& graph)
      : children_(graph.children()), is_member_(graph.n_nodes(), false) {}

  void add_holder(Node holder) {
    add(holder);
    for (const Node child : children_[holder]) add(child);
  }
  [[nodiscard]] Node size() const { return static_cast<Node>(members_.size()); }
  Node operator[](Node position) const { return members_[position]; }

 private:
  void add(Node node) {
    if (is_member_[node]) return;
    is_member_[node] = true;
    members_.push_back(node);
  }

  const graph::Rows& children_;
  std::vector<bool> is_member_;
  std::vector<Node> members_;
};

Node count_reachable(Audience audience, Cancel& cancel) {
  for (Node i = 0; i < audience.size(); ++i) {
    audience.add_holder(audience[i]);
    cancel.poll(20);
  }
  return audience.size();
}

// Copies a random neighbour with probability equal to its value, which takes a try or two whatever
// the degree. After a run of rejections a scan draws from the same distribution.
Opinion choose(Opinion own, graph::Neighbours parents, const std::vector<Opinion>& held,
               const Values& values, Random& random, Cancel& cancel) {
  const auto degree = static_cast<Node>(parents.size());
  for (Node tries = 2 + degree / 4; tries > 0; --tries) {
    const Node pick = random.below(degree + 1);
    const Opinion opinion = pick == degree ? own : held[parents.first[pick]];
    if (opinion != kNeutral && random.uniform() < values[opinion]) return opinion;
  }
  cancel.poll(degree);
  const auto value = [&](Opinion opinion) { return opinion == kNeutral ? 0.0 : values[opinion]; };
  double total = value(own);
  for (const Node parent : parents) total += value(held[parent]);
  double left = random.uniform() * total - value(own);
  Opinion chosen = own;
  for (const Node parent : parents) {
    if (left < 0) break;
    if (held[parent] == kNeutral) continue;
    chosen = held[parent];
    left -= values[chosen];
  }
  return chosen;
}

}  // namespace

Updates simulate(const graph::Graph& graph, const std::vector<Node>& sources,
                 const std::vector<Opinion>& opinions, const Run& run, Cancel& cancel) {
  const Values normal = normalised(run.normal);
  const Values hot = normalised(run.hot);
  require(hot.size() == normal.size(), "give as many hot values as normal ones");
  require(!sources.empty() && sources.size() == opinions.size(), "give one opinion per source");
  require(run.rate > 0 && run.end >= 0, "rate must be positive, and end not negative");

  std::vector<Opinion> held(graph.n_nodes(), kNeutral);
  Audience audience(graph);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    require(sources[i] >= 0 && sources[i] < graph.n_nodes(), "a source is not in the graph");
    require(opinions[i] >= 0 && opinions[i] < static_cast<Opinion>(normal.size()),
            "an opinion has no value");
    require(held[sources[i]] == kNeutral, "a source is given twice");
    held[sources[i]] = opinions[i];
    audience.add_holder(sources[i]);
  }

  const double rounds = run.rate * run.end;  // updates per node
  const double max_updates = std::min(run.max_updates, 1e9);
  double expected = rounds * graph.n_nodes();
  if (expected > max_updates) expected = rounds * count_reachable(audience, cancel);
  require(expected <= max_updates,
          "the history would not fit in memory, with about end * rate updates for each node "
          "reached; lower end or rate");
  Updates updates{sources, std::vector<double>(sources.size(), 0.0), opinions};
  const auto room = sources.size() + static_cast<std::size_t>(expected + 6 * std::sqrt(expected));
  updates.nodes.reserve(room);
  updates.times.reserve(room);
  updates.opinions.reserve(room);

  const graph::Rows& parents = graph.parents();
  Random random(run.seed);
  for (double clock = 0;;) {
    clock += random.exponential() / audience.size();
    const double time = clock / run.rate;
    if (time >= run.end) return updates;
    const Node node = audience[random.below(audience.size())];
    const Values& values = run.hot_start <= time && time < run.hot_end ? hot : normal;
    const Opinion opinion = choose(held[node], parents[node], held, values, random, cancel);
    if (held[node] == kNeutral) audience.add_holder(node);
    held[node] = opinion;
    updates.nodes.push_back(node);
    updates.times.push_back(time);
    updates.opinions.push_back(opinion);
    cancel.poll(20);
  }
}

}  // namespace burstkit::voter
