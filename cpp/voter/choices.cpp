#include "voter/choices.hpp"

#include <algorithm>
#include <cmath>

namespace burstkit::voter {
namespace {

constexpr std::int32_t kVacant = -1;

std::size_t hash(Pattern pattern) {
  std::uint64_t mixed = 0;
  for (const Holders& holders : pattern) {
    mixed += static_cast<std::uint64_t>(holders.count) * kMaxOpinions + holders.opinion;
    mixed *= 0x9E3779B97F4A7C15;
    mixed ^= mixed >> 32;
  }
  return mixed;
}

// Counts the opinions around one node at a time, at a cost that does not grow with their number.
class Tally {
 public:
  explicit Tally(Opinion n_opinions) : counts_(n_opinions + 1), seen_(n_opinions + 2) {}

  // Valid until the next call. The first count is 0 if nobody holds `chosen`.
  Pattern around(Node node, graph::Neighbours parents, const std::vector<Opinion>& held,
                 Opinion chosen) {
    std::int32_t* counts = counts_.data() - kNeutral;
    // These two start at 1, so that they are never listed as rivals.
    counts[kNeutral] = counts[chosen] = 1;
    Holders* last = seen_.data() + 1;
    const auto count = [&](Opinion opinion) {
      last->opinion = opinion;
      last += counts[opinion]++ == 0;
    };
    count(held[node]);
    for (const Node parent : parents) count(held[parent]);
    seen_[0].opinion = chosen;
    --counts[chosen];
    for (Holders* holders = seen_.data(); holders != last; ++holders) {
      holders->count = counts[holders->opinion];
      counts[holders->opinion] = 0;
    }
    if (last - seen_.data() > 2) {
      std::sort(seen_.data() + 1, last, [](Holders a, Holders b) { return a.opinion < b.opinion; });
    }
    return {seen_.data(), last};
  }

 private:
  std::vector<std::int32_t> counts_;
  std::vector<Holders> seen_;
};

void check(const graph::Graph& graph, const HistoryView& history, Opinion n_opinions) {
  require(n_opinions >= 1 && n_opinions <= kMaxOpinions, "give from 1 to 1,000 opinions");
  require(history.size >= 1 && history.size < 2'000'000'000, "too few or too many updates");
  for (std::int64_t i = 0; i < history.size; ++i) {
    require(history.nodes[i] >= 0 && history.nodes[i] < graph.n_nodes(),
            "a node is not in the graph");
    require(history.opinions[i] >= 0 && history.opinions[i] < n_opinions, "unknown opinion");
    require(std::isfinite(history.times[i]) && (i == 0 || history.times[i] >= history.times[i - 1]),
            "times must be finite and sorted");
  }
}

}  // namespace

Choices::Choices(const graph::Graph& graph, const HistoryView& history, Opinion opinion_count,
                 Cancel& cancel)
    : n_opinions(opinion_count) {
  check(graph, history, n_opinions);
  const graph::Rows& parents = graph.parents();
  std::vector<Opinion> held(graph.n_nodes(), kNeutral);
  std::vector<std::int32_t> table(1024, kVacant);
  Tally tally(n_opinions);
  for (std::int64_t first = 0, last = 0; first < history.size; first = last, ++n_slots) {
    const double time = history.times[first];
    for (; last < history.size && history.times[last] == time; ++last) {
      const Node node = history.nodes[last];
      const Pattern seen = tally.around(node, parents[node], held, history.opinions[last]);
      if (seen.first->count == 0) {
        n_further_sources += n_slots > 0;
      } else if (seen.size() > 1) {
        contests_.push_back({static_cast<std::int32_t>(n_slots), intern(seen, table)});
      }
      n_repeats += held[node] == history.opinions[last];
      cancel.poll(10 + parents[node].size());
    }
    for (std::int64_t i = first; i < last; ++i) {
      Opinion& opinion = held[history.nodes[i]];
      if (opinion == kNeutral) {
        ++n_holders;
        time_held += history.times[history.size - 1] - time;
      }
      opinion = history.opinions[i];
    }
  }
  is_contested.resize(n_opinions);
  for (const Holders& holders : holders_) is_contested[holders.opinion] = true;
}

// `table` is an open-addressed set of pattern numbers, at most half full.
std::int32_t Choices::intern(Pattern wanted, std::vector<std::int32_t>& table) {
  const auto cell = [&](Pattern key) -> std::int32_t& {
    for (std::size_t at = hash(key);; ++at) {
      std::int32_t& id = table[at & (table.size() - 1)];
      if (id == kVacant) return id;
      const Pattern known = pattern(id);
      if (std::equal(key.first, key.last, known.first, known.last)) return id;
    }
  };
  std::int32_t& found = cell(wanted);
  if (found != kVacant) return found;
  found = n_patterns();
  holders_.insert(holders_.end(), wanted.first, wanted.last);
  starts_.push_back(holders_.size());
  if (2 * starts_.size() > table.size()) {
    table.assign(4 * table.size(), kVacant);
    for (std::int32_t id = 0; id < n_patterns(); ++id) cell(pattern(id)) = id;
  }
  return n_patterns() - 1;
}

template <class Visit>
void Choices::each_contest(Stretch stretch, Visit visit) const {
  require(0 <= stretch.start && stretch.start <= stretch.end && stretch.end <= n_slots,
          "a stretch must lie within the slots");
  auto contest = std::partition_point(contests_.begin(), contests_.end(),
                                      [&](Contest other) { return other.slot < stretch.start; });
  for (; contest != contests_.end() && contest->slot < stretch.end; ++contest) visit(*contest);
}

Values Choices::checked(const Values& values) const {
  require(values.size() == static_cast<std::size_t>(n_opinions), "give one value per opinion");
  return normalised(values);
}

std::vector<Repeated> Choices::gather(const std::vector<Stretch>& stretches) const {
  std::vector<std::uint32_t> times(n_patterns());
  for (const Stretch stretch : stretches) {
    each_contest(stretch, [&](Contest contest) { ++times[contest.pattern]; });
  }
  std::vector<Repeated> gathered;
  gathered.reserve(times.size() - std::count(times.begin(), times.end(), 0U));
  for (std::int32_t id = 0; id < n_patterns(); ++id) {
    if (times[id] > 0) gathered.push_back({pattern(id), static_cast<double>(times[id])});
  }
  return gathered;
}

void Choices::add_gradients(Stretch stretch, const Values& values, double* out,
                            Cancel& cancel) const {
  const Values scaled = checked(values);
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = pattern(contest.pattern);
    double* slope = out + static_cast<std::int64_t>(contest.slot) * n_opinions;
    const double inverse = 1 / seen.total(scaled);
    slope[seen.first->opinion] += 1;
    for (const auto [opinion, count] : seen) slope[opinion] -= count * scaled[opinion] * inverse;
    cancel.poll(seen.size());
  });
}

void Choices::add_information(Stretch stretch, const Values& values, double* out,
                              Cancel& cancel) const {
  const Values scaled = checked(values);
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = pattern(contest.pattern);
    const double inverse = 1 / seen.total(scaled);
    for (const auto [opinion, count] : seen) {
      const double chance = count * scaled[opinion] * inverse;
      out[contest.slot] += chance * std::max(1 - chance, 0.0);
    }
    cancel.poll(seen.size());
  });
}

void Choices::add_gains(const Values& values, const Values& others, double* out,
                        Cancel& cancel) const {
  const Values over = checked(values);
  const Values under = checked(others);
  std::vector<double> gains(n_patterns());
  for (std::int32_t id = 0; id < n_patterns(); ++id) {
    gains[id] = std::log(pattern(id).chance(over) / pattern(id).chance(under));
    cancel.poll(pattern(id).size());
  }
  for (const Contest contest : contests_) out[contest.slot] += gains[contest.pattern];
}

double log_likelihood(const std::vector<Repeated>& contests, const Values& values, Cancel& cancel) {
  double sum = 0;
  for (const auto& [pattern, times] : contests) {
    sum += times * std::log(pattern.chance(values));
    cancel.poll(pattern.size());
  }
  return sum;
}

}  // namespace burstkit::voter
