#include "voter/simulate.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"
#include "numeric/random.hpp"

namespace burstkit::voter {
namespace {

// Up to this many edges the graph stays in the cache, so prefetching costs more than it saves.
constexpr std::int64_t kCachedEdges = 400'000;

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
  const Node& operator[](Node position) const { return members_[position]; }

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

// Gives the same draws as Random, but sees them coming. On a large graph an update waits for one
// cache miss after another, unless its memory was asked for a few updates earlier.
class Scout {
 public:
  explicit Scout(std::uint64_t seed) : random_(seed) {
    for (double& value : coming_) value = random_.uniform();
  }

  double uniform() { return std::exchange(coming_[used_++ % kView], random_.uniform()); }
  double exponential() { return -std::log(uniform()); }
  Node below(Node n) { return static_cast<Node>(uniform() * n); }

  // Call this just before drawing a node. Most updates use an even number of draws, so every second
  // one to come may pick a node, and the next one its parent.
  void look_ahead(const Audience& audience, const graph::Rows& parents) {
    const auto node = [&](int lead) -> const Node& {
      return audience[foresee(lead, audience.size())];
    };
    for (scouted_ += (used_ - scouted_) % 2; scouted_ < used_;) {
      scouted_ += 2;
      prefetch(&node(kNodeLead));
      prefetch(&parents.offsets[node(kOffsetLead)]);
      const graph::Neighbours row = parents[node(kRowLead)];
      prefetch(row.first + foresee(kRowLead + 1, static_cast<Node>(row.size()) + 1));
    }
  }

 private:
  // Draws made in advance, and how far ahead each of three dependent loads is prefetched. Longer
  // leads hide more latency, but the audience may have grown by then, which spoils the guess.
  static constexpr std::uint64_t kView = 64;
  static constexpr int kNodeLead = 60;
  static constexpr int kOffsetLead = 44;
  static constexpr int kRowLead = 28;

  [[nodiscard]] Node foresee(int lead, Node n) const {
    return static_cast<Node>(coming_[(scouted_ + lead) % kView] * n);
  }

  Random random_;
  std::array<double, kView> coming_{};
  std::uint64_t used_ = 0;
  std::uint64_t scouted_ = 0;
};

// Copies a random neighbour with probability equal to its value, which takes a try or two whatever
// the degree. After a run of rejections a scan draws from the same distribution.
template <class Draws>
Opinion choose(Opinion own, graph::Neighbours parents, const std::vector<Opinion>& held,
               const Values& values, Draws& random, Cancel& cancel) {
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
  const auto room = sources.size() + static_cast<std::size_t>(expected + 6 * std::sqrt(expected));
  Updates updates{with_room_for<Node>(room), with_room_for<double>(room),
                  with_room_for<Opinion>(room)};
  updates.nodes.assign(sources.begin(), sources.end());
  updates.times.assign(sources.size(), 0.0);
  updates.opinions.assign(opinions.begin(), opinions.end());

  const graph::Rows& parents = graph.parents();
  const auto update_all = [&](auto random, auto before_pick) {
    for (double clock = 0;;) {
      clock += random.exponential() / audience.size();
      const double time = clock / run.rate;
      if (time >= run.end) return;
      before_pick(random);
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
  };
  if (graph.n_edges() <= kCachedEdges) {
    update_all(Random(run.seed), [](Random&) {});
  } else {
    update_all(Scout(run.seed), [&](Scout& scout) { scout.look_ahead(audience, parents); });
  }
  return updates;
}

}  // namespace burstkit::voter
