#include "voter/simulate.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"
#include "voter/audience.hpp"
#include "voter/draws.hpp"

namespace burstkit::voter {
namespace {

// Up to this many edges the graph stays in the cache, so prefetching costs more than it saves.
constexpr std::int64_t kCachedEdges = 400'000;
constexpr int kBatch = 256;          // updates whose times are worked out together
constexpr double kLongestWait = 38;  // above -log of the smallest draw, with room for rounding
// How many draws ahead each of three dependent loads is prefetched. Longer leads hide more latency,
// but the audience may have grown by then, which spoils the guess.
constexpr int kListenerLead = 144;
constexpr int kRowLead = 88;
constexpr int kOpinionLead = 32;
constexpr int kPlainDraws = 4;  // of an update that copies at its first try
// Up to this many other draws in a batch, it pays to prefetch as if every update were plain.
constexpr int kFewRetries = 12;

Node below(double draw, Node n) { return static_cast<Node>(draw * n); }

// The last choice is the node itself.
const Node* neighbour(const Listener& listener, double draw) {
  const Node pick = below(draw, listener.degree + 1);
  const std::array<const Node*, 2> places{listener.parents + pick, &listener.node};
  return places[static_cast<std::size_t>(pick == listener.degree)];  // without a branch
}

Node count_reachable(Audience audience, Cancel& cancel) {
  for (Node i = 0; i < audience.size(); ++i) {
    audience.add_holder(audience[i]);
    cancel.poll(20);
  }
  return audience.size();
}

// Values by code, which is the opinion plus 1. The neutral code, 0, has none.
Values by_code(Values values) {
  values.insert(values.begin(), 0);
  return values;
}

// A draw from the model's distribution, at a cost that grows with the degree.
template <class Code>
Code scan(const Listener& listener, const Code* held, const double* values, double draw) {
  const graph::Neighbours parents{listener.parents, listener.parents + listener.degree};
  Code chosen = held[listener.node];
  double total = values[chosen];
  for (const Node parent : parents) total += values[held[parent]];
  double left = draw * total - values[chosen];
  for (const Node parent : parents) {
    if (left < 0) break;
    if (held[parent] == 0) continue;
    chosen = held[parent];
    left -= values[chosen];
  }
  return chosen;
}

// An update takes a draw for its wait and one for its node. It then copies a random neighbour with
// probability equal to its value, which takes a try or two whatever the degree, and scans them all
// after a run of rejections. The narrower the `Code`, the more nodes' opinions the cache holds.
template <class Code>
class Simulation {
 public:
  Simulation(const graph::Graph& graph, Audience& audience, const Run& run, Updates& updates,
             Cancel& cancel)
      : audience_(audience),
        run_(run),
        updates_(updates),
        cancel_(cancel),
        is_large_(graph.n_edges() > kCachedEdges),
        held_(large_vector<Code>(graph.n_nodes(), 0)),
        draws_(run.seed),
        next_(draws_.start()) {
    for (std::size_t i = 0; i < updates.nodes.size(); ++i) {
      held_[updates.nodes[i]] = static_cast<Code>(updates.opinions[i] + 1);
    }
  }

  void run(const Values& normal, const Values& hot) {
    for (;;) {
      const double clock = clock_ - std::log(*next_) / audience_.size();
      const double time = clock / run_.rate;
      if (time >= run_.end) return;
      const double* values = (run_.hot_start <= time && time < run_.hot_end ? hot : normal).data();
      const int count = 1 + sure_updates(clock, time);
      if (!is_large_) {
        choose<0>(count, values);
      } else if (retries_ <= kFewRetries) {
        choose<1>(count, values);
      } else {
        choose<2>(count, values);
      }
      record(count);
      cancel_.poll(std::int64_t{20} * count);
    }
  }

 private:
  // How many more updates must come before the values change or the run ends.
  [[nodiscard]] int sure_updates(double clock, double time) const {
    double until = run_.end;
    for (const double change : {run_.hot_start, run_.hot_end}) {
      if (change > time) until = std::min(until, change);
    }
    const double sure = (until * run_.rate - clock) * audience_.size() / kLongestWait;
    return static_cast<int>(std::clamp(sure, 0.0, kBatch - 1.0));
  }

  // On a large graph an update waits for one cache miss after another, unless its memory was asked
  // for earlier. A retry takes two draws, so with `kGuesses` at 2 every second one is followed up.
  template <int kGuesses>
  void choose(int count, const double* values) {
    const Listener* listeners = audience_.listeners();
    Node size = audience_.size();
    Code* held = held_.data();
    const double* next = next_;
    const auto look_ahead = [&](const double* from) {
      prefetch(listeners + below(from[kListenerLead], size));
      const Listener& later = listeners[below(from[kRowLead], size)];
      prefetch(later.parents + below(from[kRowLead + 1], later.degree + 1));
      prefetch(held + later.node);
      const Listener& soon = listeners[below(from[kOpinionLead], size)];
      prefetch(held + *neighbour(soon, from[kOpinionLead + 1]));
    };
    int retries = 0;
    for (int i = 0; i < count; ++i) {
      for (int guess = 0; guess < kGuesses; ++guess)
        look_ahead(next + 1 + 2 * std::ptrdiff_t{guess});
      waits_[i] = next[0];
      sizes_[i] = size;
      const Listener& listener = listeners[below(next[1], size)];
      const Node node = listener.node;
      Code code = held[*neighbour(listener, next[2])];
      bool is_taken = next[3] < values[code];
      next += kPlainDraws;
      for (Node tries = 1; !is_taken; ++tries, ++retries) {
        next -= code == 0;  // a neutral neighbour is refused without a draw
        if (next > draws_.limit()) next = draws_.refill(next);
        if (tries == 2 + listener.degree / 4) {
          cancel_.poll(listener.degree);
          code = scan(listener, held, values, *next++);
          break;
        }
        if (kGuesses == 2) look_ahead(next + 1);
        code = held[*neighbour(listener, next[0])];
        is_taken = next[1] < values[code];
        next += 2;
      }
      if (next > draws_.limit()) next = draws_.refill(next);
      if (size < static_cast<Node>(held_.size()) && held[node] == 0) {
        audience_.add_holder(node);
        listeners = audience_.listeners();
        size = audience_.size();
      }
      held[node] = code;
      nodes_[i] = node;
      opinions_[i] = code - 1;
    }
    next_ = next;
    retries_ = retries;
  }

  void record(int count) {
    std::array<double, kBatch>& times = waits_;
    for (int i = 0; i < count; ++i) times[i] = std::log(waits_[i]);
    for (int i = 0; i < count; ++i) times[i] /= sizes_[i];
    double clock = clock_;
    const double rate = run_.rate;
    for (int i = 0; i < count; ++i) times[i] = (clock -= times[i]) / rate;
    clock_ = clock;
    updates_.nodes.insert(updates_.nodes.end(), nodes_.begin(), nodes_.begin() + count);
    updates_.times.insert(updates_.times.end(), times.begin(), times.begin() + count);
    updates_.opinions.insert(updates_.opinions.end(), opinions_.begin(), opinions_.begin() + count);
  }

  Audience& audience_;
  const Run& run_;
  Updates& updates_;
  Cancel& cancel_;
  bool is_large_;
  std::vector<Code> held_;
  Draws draws_;
  const double* next_;
  double clock_ = 0;  // the time, times the rate
  int retries_ = 0;   // in the last batch
  // The batch. A wait is kept as its uniform draw, beside the size of the audience then.
  std::array<double, kBatch> waits_{};
  std::array<Node, kBatch> sizes_{};
  std::array<std::int64_t, kBatch> nodes_{};
  std::array<Opinion, kBatch> opinions_{};
};

}  // namespace

Updates simulate(const graph::Graph& graph, const std::vector<Node>& sources,
                 const std::vector<Opinion>& opinions, const Run& run, Cancel& cancel) {
  const Values normal = normalised(run.normal);
  const Values hot = normalised(run.hot);
  require(hot.size() == normal.size(), "give as many hot values as normal ones");
  require(!sources.empty() && sources.size() == opinions.size(), "give one opinion per source");
  require(run.rate > 0 && run.end >= 0, "rate must be positive, and end not negative");

  std::vector<bool> is_source(graph.n_nodes());
  Audience audience(graph);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    require(sources[i] >= 0 && sources[i] < graph.n_nodes(), "a source is not in the graph");
    require(opinions[i] >= 0 && opinions[i] < static_cast<Opinion>(normal.size()),
            "an opinion has no value");
    require(!is_source[sources[i]], "a source is given twice");
    is_source[sources[i]] = true;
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
  Updates updates{with_room_for<std::int64_t>(room), with_room_for<double>(room),
                  with_room_for<Opinion>(room)};
  updates.nodes.assign(sources.begin(), sources.end());
  updates.times.assign(sources.size(), 0.0);
  updates.opinions.assign(opinions.begin(), opinions.end());

  if (normal.size() <= std::numeric_limits<std::uint8_t>::max()) {
    Simulation<std::uint8_t>(graph, audience, run, updates, cancel)
        .run(by_code(normal), by_code(hot));
  } else {
    Simulation<Opinion>(graph, audience, run, updates, cancel).run(by_code(normal), by_code(hot));
  }
  return updates;
}

}  // namespace burstkit::voter
