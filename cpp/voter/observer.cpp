#include "voter/observer.hpp"

#include <algorithm>
#include <utility>

#include "numeric/prefetch.hpp"

namespace burstkit::voter {
namespace {

// How many updates ahead their memory is asked for. More hides more latency, until the cache
// drops what came too early.
constexpr std::int64_t kLead = 24;
constexpr std::int64_t kSampleStep = 17;  // between the updates whose degrees stand for all
// Telling is chosen unless it could take this many times as many steps as asking.
constexpr std::int64_t kTellingAllowance = 4;

// It is not, for a short history on a large graph, or if those who update have many children and
// few parents.
bool is_telling_quicker(const graph::Graph& graph, const HistoryView& history) {
  const auto steps = [&](const graph::Rows& rows) {
    std::int64_t sum = 0;
    for (std::int64_t i = 0; i < history.size; i += kSampleStep) {
      sum += 1 + rows[history.nodes[i]].size();
    }
    return sum * kSampleStep;
  };
  const std::int64_t telling = (graph.n_nodes() + steps(graph.children())) / kTellingAllowance;
  const std::int64_t usual = history.size * (1 + graph.n_edges() / graph.n_nodes());
  return telling <= usual || telling <= steps(graph.parents());
}

// A few distinct opinions are placed by counting the lower ones, which mispredicts less.
void sort_by_opinion(Holders* first, Holders* last) {
  constexpr std::ptrdiff_t kFew = 16;
  const std::ptrdiff_t size = last - first;
  if (size > kFew) {
    return std::sort(first, last, [](Holders a, Holders b) { return a.opinion < b.opinion; });
  }
  std::array<Opinion, kFew> opinions;
  std::array<std::int32_t, kFew> counts;
  opinions.fill(kMaxOpinions);
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    opinions[i] = first[i].opinion;
    counts[i] = first[i].count;
  }
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    int n_lower = 0;
    for (const Opinion other : opinions) n_lower += static_cast<int>(other < opinions[i]);
    first[n_lower] = {opinions[i], counts[i]};
  }
}

}  // namespace

Observer::Observer(const graph::Graph& graph, const HistoryView& history, Opinion n_opinions,
                   Patterns& patterns, Column<Contest>& contests, Cancel& cancel)
    : graph_(graph),
      history_(history),
      patterns_(patterns),
      contests_(contests),
      cancel_(cancel),
      recent_(patterns),
      units_(n_opinions + 1),
      held_(graph.n_nodes(), kNeutral),
      counts_(n_opinions + 1),
      seen_(n_opinions + 2) {
  for (Opinion k = 0; k < n_opinions; ++k) units_[k + 1] = std::uint64_t{1} << k * patterns.bits();
  if (patterns.bits() > 0 && is_telling_quicker(graph, history)) {
    tallies_.assign(graph.n_nodes(), 0);
  }
  const bool could_overflow = graph.n_nodes() > static_cast<Node>(patterns.mask());
  if (tallies_.empty() || could_overflow) parents_ = &graph.parents();
}

void Observer::replay() {
  const double* times = history_.times;
  for (std::int64_t next = 0; next < history_.size; ++n_slots) {
    if (next > 0 && !tallies_.empty()) next = queue_lone(next);
    const std::int64_t first = next;
    while (next < history_.size && times[next] == times[first]) ++next;
    // The first slot is all sources, with nothing to observe.
    for (std::int64_t row = first; row < next && first > 0; ++row) observe(row);
    for (std::int64_t row = first; row < next; ++row) hold(row);
  }
  catch_up();
}

inline bool Observer::is_packed(Node node) const {
  return parents_ == nullptr || (*parents_)[node].size() < static_cast<Node>(patterns_.mask());
}

// `observe` and `hold` in one short loop, for updates that have a slot to themselves. It stops
// before the last few, and before the batch is full.
std::int64_t Observer::queue_lone(std::int64_t next) {
  const auto [nodes, times, opinions, size] = history_;
  const std::uint64_t* units = units_.data() - kNeutral;
  std::int16_t* held = held_.data();
  auto n_queued = static_cast<std::uint32_t>(n_queued_);
  Change* change = &changes_[n_changes_];
  std::int32_t slot = n_slots;
  const auto room = static_cast<std::int64_t>(kBatch - 1 - std::max(n_queued_, n_changes_));
  const std::int64_t stop = std::min(next + room, size - kLead);
  for (; next < stop; ++next) {
    prefetch(held + nodes[next + kLead]);
    const Node node = nodes[next];
    if (times[next] >= times[next + 1] || !is_packed(node)) break;
    const Opinion before = held[node];
    const Opinion chosen = opinions[next];
    held[node] = static_cast<std::int16_t>(chosen);
    queue_[n_queued++] = {node, slot++, before, chosen};
    *change = {units[chosen] - units[before], node, n_queued};
    change += chosen != before;
  }
  n_queued_ = n_queued;
  n_changes_ = change - changes_.data();
  n_slots = slot;
  return next;
}

void Observer::observe(std::int64_t row) {
  const Node node = history_.nodes[row];
  if (tallies_.empty() && row + 2 * kLead < history_.size) {
    prefetch(&parents_->offsets[history_.nodes[row + 2 * kLead]]);
    const graph::Neighbours soon = (*parents_)[history_.nodes[row + kLead]];
    prefetch(soon.first);
    prefetch(soon.last);
  }
  if (!is_packed(node)) return list(node, history_.opinions[row]);
  if (tallies_.empty()) {
    const graph::Neighbours parents = (*parents_)[node];
    std::uint64_t word = units_[held_[node] + 1];
    for (const Node parent : parents) word += units_[held_[parent] + 1];
    words_[n_queued_] = word;
    cancel_.poll(parents.size());
  }
  queue_[n_queued_++] = {node, n_slots, held_[node], history_.opinions[row]};
  if (n_queued_ == kBatch) catch_up();
}

void Observer::hold(std::int64_t row) {
  const Node node = history_.nodes[row];
  const Opinion chosen = history_.opinions[row];
  const Opinion before = std::exchange(held_[node], static_cast<std::int16_t>(chosen));
  if (tallies_.empty()) return;
  changes_[n_changes_] = {units_[chosen + 1] - units_[before + 1], node,
                          static_cast<std::uint32_t>(n_queued_)};
  n_changes_ += static_cast<std::size_t>(chosen != before);
  if (n_changes_ == kBatch) catch_up();
}

void Observer::catch_up() {
  if (!tallies_.empty()) read_tallies();
  keep_contests();
  cancel_.poll(kBatch);
  n_queued_ = n_changes_ = 0;
}

void Observer::read_tallies() {
  std::uint64_t* tallies = tallies_.data();
  const std::size_t n_changes = n_changes_;
  const graph::Rows& children = graph_.children();
  std::array<graph::Neighbours, kBatch> rows;
  std::int64_t work = 0;
  for (std::size_t i = 0; i < n_changes; ++i) {
    rows[i] = children[changes_[i].node];
    work += rows[i].size();
    prefetch(rows[i].first);
    prefetch(rows[i].last);
  }
  std::size_t n_read = 0;
  // Several at once, to spare branches. Those that are read too early are read again.
  const auto read_until = [&](std::size_t stop) {
    do {
      for (std::size_t k = 0; k < kReadsAtOnce; ++k) {
        words_[n_read + k] = tallies[queue_[n_read + k].node];
      }
      n_read += kReadsAtOnce;
    } while (n_read < stop);
    n_read = stop;
  };
  for (std::size_t i = 0; i < n_changes; ++i) {
    const auto [step, node, n_before] = changes_[i];
    read_until(n_before);
    tallies[node] += step;
    for (const Node child : rows[i]) tallies[child] += step;
  }
  read_until(n_queued_);
  cancel_.poll(work);
}

void Observer::keep_contests() {
  const std::uint64_t* units = units_.data() - kNeutral;
  const std::uint64_t mask = patterns_.mask();
  const std::size_t n_queued = n_queued_;
  const std::size_t n_earlier = contests_.size();
  contests_.resize(n_earlier + n_queued);
  Contest* found = contests_.data() + n_earlier;
  std::size_t n_found = 0;
  std::int64_t sources = 0;
  std::int64_t repeats = 0;
  for (std::size_t i = 0; i < n_queued; ++i) {
    const auto [node, slot, held, chosen] = queue_[i];
    const std::uint64_t counts = words_[i];
    const std::uint64_t allies = counts & mask * units[chosen];
    sources += allies == 0;
    repeats += held == chosen;
    words_[n_found] = counts | static_cast<std::uint64_t>(chosen) << Patterns::kCountBits;
    found[n_found].slot = slot;
    found[n_found].held = held;
    n_found += static_cast<std::size_t>(allies - 1 < counts - 1);  // neither none nor all
  }
  n_further_sources += sources;
  n_repeats += repeats;
  recent_.identify(words_.data(), found, n_found);
  // The listed contests are merged in from the back, in order of slot.
  contests_.resize(n_earlier + n_found + listed_.size());
  found = contests_.data() + n_earlier;
  for (; !listed_.empty(); listed_.pop_back()) {
    for (; n_found > 0 && found[n_found - 1].slot > listed_.back().slot; --n_found) {
      found[n_found - 1 + listed_.size()] = found[n_found - 1];
    }
    found[n_found + listed_.size() - 1] = listed_.back();
  }
}

// For a node whose counts might not fit in a word.
void Observer::list(Node node, Opinion chosen) {
  const std::int16_t* held = held_.data();
  const Opinion own = held[node];
  n_repeats += own == chosen;
  std::int32_t* counts = counts_.data() - kNeutral;
  // These two start at 1, so that they are never listed as rivals.
  counts[kNeutral] = counts[chosen] = 1;
  Holders* last = seen_.data() + 1;
  const auto tally = [&](Opinion opinion) {
    last->opinion = opinion;
    last += counts[opinion]++ == 0;
  };
  tally(own);
  const graph::Neighbours parents = (*parents_)[node];
  for (const Node parent : parents) tally(held[parent]);
  cancel_.poll(10 + parents.size());
  seen_[0].opinion = chosen;
  --counts[chosen];
  for (Holders* holders = seen_.data(); holders != last; ++holders) {
    holders->count = counts[holders->opinion];
    counts[holders->opinion] = 0;
  }
  const Pattern seen{seen_.data(), last};
  n_further_sources += seen.first->count == 0;
  if (seen.first->count == 0 || seen.size() == 1) return;
  sort_by_opinion(seen_.data() + 1, last);
  listed_.push_back({n_slots, recent_.identify(seen), own});
  if (listed_.size() == kBatch) catch_up();
}

}  // namespace burstkit::voter
