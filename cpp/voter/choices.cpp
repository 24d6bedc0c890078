#include "voter/choices.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"

namespace burstkit::voter {
namespace {

constexpr Node kCachedNodes = 150'000;  // beyond this, it pays to prefetch their opinions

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
  std::vector<Opinion> held = large_vector(graph.n_nodes(), kNeutral);
  const bool is_large = graph.n_nodes() > kCachedNodes;
  Observer observer(n_opinions, history.size, patterns_);
  contests_ = with_room_for<Contest>(history.size);
  for (std::int64_t first = 0, last = 0; first < history.size; first = last, ++n_slots) {
    const double time = history.times[first];
    for (; last < history.size && history.times[last] == time; ++last) {
      parents.prefetch(history.nodes + last, history.nodes + history.size);
      if (is_large && last + 4 < history.size) {
        for (const Node parent : parents[history.nodes[last + 4]]) prefetch(&held[parent]);
        prefetch(&held[history.nodes[last + 4]]);
      }
      const Node node = history.nodes[last];
      const std::int32_t id =
          observer.observe(held[node], parents[node], held.data(), history.opinions[last]);
      if (id >= 0) contests_.push_back({static_cast<std::int32_t>(n_slots), id, held[node]});
      n_further_sources += id == Observer::kSource && n_slots > 0;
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
  Opinion left = n_opinions;
  for (auto at = patterns_.holders.begin(); at != patterns_.holders.end() && left > 0; ++at) {
    left -= static_cast<Opinion>(!is_contested[at->opinion]);
    is_contested[at->opinion] = true;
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

std::vector<Repeated> Choices::gather(const std::vector<Stretch>& stretches) const {
  std::vector<std::uint32_t> times(patterns_.size());
  for (const Stretch stretch : stretches) {
    each_contest(stretch, [&](Contest contest) { ++times[contest.pattern]; });
  }
  auto gathered =
      with_room_for<Repeated>(times.size() - std::count(times.begin(), times.end(), 0U));
  for (std::int32_t id = 0; id < patterns_.size(); ++id) {
    if (times[id] > 0) gathered.push_back({patterns_[id], static_cast<double>(times[id])});
  }
  return gathered;
}

void Choices::add_gradients(Stretch stretch, const Values& values, double* out,
                            Cancel& cancel) const {
  const Values scaled = checked(values);
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = patterns_[contest.pattern];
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
    const Pattern seen = patterns_[contest.pattern];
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
  for (std::int32_t id = 0; id < patterns_.size(); ++id) {
    gains[id] = std::log(patterns_[id].chance(over) / patterns_[id].chance(under));
    cancel.poll(patterns_[id].size());
  }
  for (const Contest contest : contests_) out[contest.slot] += gains[contest.pattern];
}

void Choices::add_loyalty(Stretch stretch, const Values& values, Loyalty& out,
                          Cancel& cancel) const {
  const Values scaled = checked(values);
  each_contest(stretch, [&](Contest contest) {
    const Pattern seen = patterns_[contest.pattern];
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

double log_likelihood(const std::vector<Repeated>& contests, const Values& values, Cancel& cancel) {
  double sum = 0;
  for (const auto& [pattern, times] : contests) {
    sum += times * std::log(pattern.chance(values));
    cancel.poll(pattern.size());
  }
  return sum;
}

}  // namespace burstkit::voter
