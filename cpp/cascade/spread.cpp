// Runs come in blocks, each with its own random numbers, so any thread may take any block. A few
// first runs show whether cascades overlap enough to share words, and are worth more threads.
#include "cascade/spread.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <memory>

#include "cascade/runner.hpp"
#include "cascade/trials.hpp"
#include "numeric/errors.hpp"
#include "numeric/team.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

constexpr int kFirstRuns = 16;  // more choose the method better, but share no words or threads
// A block in words costs about this many steps of `one_by_one`, per link of the nodes it reaches.
constexpr double kStepsPerWordLink = 5;
constexpr double kStepsPerThread = 200'000;  // less work would not repay starting one
constexpr int kMaxThreads = 1024;

// The links of the nodes that any run has reached, and one more for each node.
double links_reached(const graph::Rows& links, const Runner& runner) {
  std::int64_t total = 0;
  for (const Node node : runner.reached()) total += 1 + links[node].size();
  return static_cast<double>(total);
}

void add_up(std::vector<std::unique_ptr<Runner>>& runners, Spread& result) {
  Runner& all = *runners[0];
  for (std::size_t i = 1; i < runners.size(); ++i) {
    if (!runners[i]) continue;
    for (const Node node : runners[i]->reached()) all.tally(node, runners[i]->count(node));
  }
  result.reached = all.reached();
  result.counts.reserve(result.reached.size());
  for (const Node node : result.reached) result.counts.push_back(all.count(node));
}

template <class Trials>
Spread run_all(const graph::Rows& links, const Start& start, typename Trials::Chances chances,
               std::int64_t runs, int threads, std::uint64_t seed, Cancel& cancel) {
  Spread result;
  result.sizes.resize(runs);
  const std::uint64_t first_seed = Random(seed).bits();  // so that nearby seeds share no block
  const bool is_timed = std::isfinite(start.end);
  bool in_words = false;
  const auto run_block = [&](Runner& runner, std::int64_t first, int most, Cancel& own) {
    const Trials trials(links, chances, first_seed + static_cast<std::uint64_t>(first));
    std::int64_t sizes[kLanes] = {};  // apart from the result, whose cache lines threads share
    const Block block{sizes, static_cast<int>(std::min<std::int64_t>(most, runs - first))};
    if (is_timed) {
      runner.until_deadline(trials, block, own);
    } else if (in_words) {
      runner.in_words(trials, block, own);
    } else {
      runner.one_by_one(trials, block, own);
    }
    std::copy_n(sizes, block.runs, &result.sizes[first]);
  };

  std::vector<std::unique_ptr<Runner>> runners(threads);
  runners[0] = std::make_unique<Runner>(links, start);
  Runner& mine = *runners[0];
  run_block(mine, 0, kFirstRuns, cancel);
  const double steps = static_cast<double>(mine.steps()) / kFirstRuns;
  const double lanes = static_cast<double>(std::min<std::int64_t>(kLanes, runs - kFirstRuns));
  in_words = steps * lanes > kStepsPerWordLink * links_reached(links, mine);
  const double n_blocks = std::ceil(static_cast<double>(runs - kFirstRuns) / kLanes);
  const double useful = std::min(n_blocks, steps * static_cast<double>(runs) / kStepsPerThread);

  std::atomic<std::int64_t> next = kFirstRuns;
  const auto size = static_cast<int>(std::clamp<double>(useful, 1, threads));
  as_team(size, cancel, [&](int member, Cancel& own) {
    if (member > 0) runners[member] = std::make_unique<Runner>(links, start);
    for (std::int64_t first = 0; (first = next.fetch_add(kLanes)) < runs;) {
      run_block(*runners[member], first, kLanes, own);
    }
  });
  add_up(runners, result);
  return result;
}

}  // namespace

Spread spread(const graph::Graph& graph, const Start& start, double p, const LinkChances* own,
              std::int64_t runs, int threads, std::uint64_t seed, Cancel& cancel) {
  check(graph, start, own);
  require(own != nullptr || (p >= 0 && p <= 1), "p must be from 0 to 1");
  require(runs >= 1 && runs <= kMaxRuns, "runs must be from 1 to 100,000,000");
  require(threads >= 1, "give at least one thread");
  threads = std::min(threads, kMaxThreads);
  const graph::Rows& links = graph.children();
  return own == nullptr ? run_all<EqualTrials>(links, start, p, runs, threads, seed, cancel)
                        : run_all<UnequalTrials>(links, start, own, runs, threads, seed, cancel);
}

}  // namespace burstkit::cascade
