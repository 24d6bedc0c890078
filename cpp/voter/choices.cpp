#include "voter/choices.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace burstkit::voter {
namespace {

// Returns the number of opinions.
Opinion check(const graph::Graph& graph, const HistoryView& history, Opinion n_opinions) {
  require(n_opinions >= 1 && n_opinions <= kMaxOpinions, "give from 1 to 1,000 opinions");
  require(history.size >= 1 && history.size < 2'000'000'000, "too few or too many updates");
  // Without branches, so that the compiler can use vectors.
  const auto all_below = [&](const std::int32_t* numbers, std::int32_t limit) {
    std::uint32_t signs = 0;
    for (std::int64_t i = 0; i < history.size; ++i) {
      const auto number = static_cast<std::uint32_t>(numbers[i]);
      signs |= number | (limit - 1U - number);
    }
    return signs >> 31 == 0;
  };
  require(all_below(history.nodes, graph.n_nodes()), "a node is not in the graph");
  require(all_below(history.opinions, n_opinions), "unknown opinion");
  const double* last = history.times + history.size - 1;
  const auto falls = [](double time, double next) { return !(time <= next); };
  require(std::isfinite(*history.times) && std::isfinite(*last) &&
              std::adjacent_find(history.times, last + 1, falls) > last,
          "times must be finite and sorted");
  return n_opinions;
}

}  // namespace

Choices::Choices(const graph::Graph& graph, const HistoryView& history, Opinion opinion_count,
                 Cancel& cancel)
    : n_opinions(check(graph, history, opinion_count)), patterns_(n_opinions, history.size) {
  contests_.reserve(history.size);
  Observer observer(graph, history, n_opinions, patterns_, contests_, cancel);
  observer.replay();
  n_slots = observer.n_slots;
  n_further_sources = observer.n_further_sources;
  n_repeats = observer.n_repeats;
  count_holders(graph.n_nodes(), history);
  is_contested.resize(n_opinions);
  Opinion left = n_opinions;
  Patterns::Room room;
  for (std::int32_t id = 0; id < patterns_.size() && left > 0; ++id) {
    for (const Holders& holders : patterns_.read(id, room)) {
      left -= static_cast<Opinion>(!is_contested[holders.opinion]);
      is_contested[holders.opinion] = true;
    }
  }
}

void Choices::count_holders(Node n_nodes, const HistoryView& history) {
  std::vector<bool> is_holder(n_nodes);
  for (std::int64_t i = 0; i < history.size && n_holders < n_nodes; ++i) {
    if (is_holder[history.nodes[i]]) continue;
    is_holder[history.nodes[i]] = true;
    ++n_holders;
    time_held += history.times[history.size - 1] - history.times[i];
  }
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

Gathered Choices::gather(const std::vector<Stretch>& stretches) const {
  Column<Repeated> repeated(patterns_.size(), Repeated{});
  for (const Stretch stretch : stretches) {
    each_contest(stretch, [&](Contest contest) { ++repeated[contest.pattern].times; });
  }
  std::size_t kept = 0;
  for (std::int32_t id = 0; id < patterns_.size(); ++id) {
    const std::int32_t times = repeated[id].times;
    repeated[kept] = {id, times};
    kept += times > 0;
  }
  repeated.resize(kept);
  return {patterns_, std::move(repeated)};
}

void Choices::add_gradients(Stretch stretch, const Values& values, double* out,
                            Cancel& cancel) const {
  const Values scaled = checked(values);
  Patterns::Room room;
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = patterns_.read(contest.pattern, room);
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
  Patterns::Room room;
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = patterns_.read(contest.pattern, room);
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
  std::vector<double> gains(patterns_.size());
  Patterns::Room room;
  for (std::int32_t id = 0; id < patterns_.size(); ++id) {
    const Pattern seen = patterns_.read(id, room);
    gains[id] = std::log(seen.chance(over) / seen.chance(under));
    cancel.poll(seen.size());
  }
  for (const Contest contest : contests_) out[contest.slot] += gains[contest.pattern];
}

void Choices::add_loyalty(Stretch stretch, const Values& values, Loyalty& out,
                          Cancel& cancel) const {
  const Values scaled = checked(values);
  Patterns::Room room;
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = patterns_.read(contest.pattern, room);
    double chance = 0;
    for (const auto [opinion, count] : seen) {
      if (opinion == contest.held) chance = count * scaled[opinion] / seen.total(scaled);
    }
    out.kept += static_cast<double>(seen.first->opinion == contest.held);
    out.expected += chance;
    out.variance += chance * (1 - chance);
    cancel.poll(seen.size());
  });
}

double log_likelihood(const Gathered& contests, const Values& values, Cancel& cancel) {
  double sum = 0;
  Patterns::Room room;
  for (const auto [id, times] : contests.repeated) {
    const Pattern pattern = contests.patterns.read(id, room);
    sum += times * std::log(pattern.chance(values));
    cancel.poll(pattern.size());
  }
  return sum;
}

}  // namespace burstkit::voter
