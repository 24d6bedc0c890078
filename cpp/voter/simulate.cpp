#include "voter/simulate.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "simd/dispatch.hpp"
#include "simd/voter_draws.hpp"
#include "voter/audience.hpp"
#include "voter/chooser.hpp"

namespace burstkit::voter {
namespace {

constexpr double kLongestWait = 38;  // above -log of the smallest draw, with room for rounding
static_assert(kLargestBatch % simd::kTimeLanes == 0);

Node count_reachable(Audience audience, Cancel& cancel) {
  for (Node i = 0; i < audience.size(); ++i) {
    audience.add_holder(audience[i]);
    cancel.poll(20);
  }
  return audience.size();
}

// How many more updates must come before the values change or the run ends.
int sure_updates(const Run& run, double clock, double time, Node audience_size) {
  double until = run.end;
  for (const double change : {run.hot_start, run.hot_end}) {
    if (change > time) until = std::min(until, change);
  }
  const double sure = (until * run.rate - clock) * audience_size / kLongestWait;
  return static_cast<int>(std::clamp(sure, 0.0, kLargestBatch - 1.0));
}

// `updates` holds the sources.
template <class Held>
void add_updates(const graph::Graph& graph, const Run& run, const Regime& normal, const Regime& hot,
                 Audience& audience, Updates& updates, Cancel& cancel) {
  const auto add_waits = BURSTKIT_ACTIVE_LOOPS(kVoterDrawLoops).add_waits;
  Chooser<Held> chooser(graph, updates, audience, run.seed, cancel);
  std::array<Draw, kLargestBatch> waits{};
  std::array<double, kLargestBatch> means{};
  std::array<double, simd::kTimeLanes> next_times{};
  for (double clock = 0;;) {  // the time, times the rate
    waits[0] = chooser.next_wait();
    means[0] = 1.0 / audience.size();
    const double next_clock =
        add_waits({waits.data(), means.data(), 1, run.rate}, clock, next_times.data());
    const double time = next_times[0];
    if (time >= run.end) return;
    const int count = 1 + sure_updates(run, next_clock, time, audience.size());
    const std::size_t done = updates.nodes.size();
    updates.resize(done + count + simd::kTimeLanes);
    const Batch batch{count, &updates.nodes[done], &updates.opinions[done], waits.data(),
                      means.data()};
    chooser.choose(batch, run.hot_start <= time && time < run.hot_end ? hot : normal);
    clock = add_waits({waits.data(), means.data(), count, run.rate}, clock, &updates.times[done]);
    updates.resize(done + count);
    cancel.poll(std::int64_t{20} * count);
  }
}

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
  Updates updates;
  updates.resize(room + simd::kTimeLanes);
  updates.nodes.assign(sources.begin(), sources.end());
  updates.times.assign(sources.size(), 0.0);
  updates.opinions.assign(opinions.begin(), opinions.end());

  const bool is_narrow = normal.size() <= std::numeric_limits<std::int8_t>::max();
  (is_narrow ? add_updates<std::int8_t> : add_updates<Opinion>)(graph, run, Regime(normal),
                                                                Regime(hot), audience, updates,
                                                                cancel);
  if (2 * updates.nodes.size() < room) return Updates(updates);  // a copy has no room to spare
  return updates;
}

}  // namespace burstkit::voter
