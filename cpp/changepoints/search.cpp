#include "changepoints/search.hpp"

#include <algorithm>

#include "numeric/errors.hpp"

namespace burstkit::changepoints {
namespace {

constexpr double kMostLayerCells = 5e8;  // four bytes each
constexpr int kLayersWorthAPenaltySearch = 12;
constexpr double kMostCombinations = 1e10;
constexpr double kMostPrefixes = 2e8;
constexpr int kDeepestExhaustive = 1000;
constexpr double kMostGainPerEvent = 400;  // nats
// The search for a penalty that gives a wanted count. Giving up sooner falls back on layers sooner.
constexpr double kLeastTriedPenalty = 1e-3;
constexpr double kPenaltyGrowth = 1.5;
constexpr int kMostGrowths = 3;

double combinations(int n, int k) {
  double ways = 1;
  for (int i = 0; i < std::min(k, n - k) && ways < 1e100; ++i) ways *= (n - i) / (i + 1.0);
  return ways;
}

// Section 4.1: every choice of all changes but the last, which a remembered scan supplies.
class Exhaustive {
 public:
  Exhaustive(const Stream& stream, Splits& splits, int count, Cancel& cancel)
      : stream_(stream), splits_(splits), cancel_(cancel), trial_(count) {
    extend(0, 0, 0);
  }

  Changes best;

 private:
  void extend(int placed, int from, double cost) {
    const int left = static_cast<int>(trial_.size()) - placed;
    if (left == 1) {
      const Split split = splits_.best(from, stream_.n, cancel_);
      const double total = cost + stream_.cost(from, stream_.n) - split.gain;
      if (total < lowest_) {
        lowest_ = total;
        trial_.back() = split.point;
        best = trial_;
      }
      return;
    }
    cancel_.poll(20);
    for (int point = stream_.first_end(from); point <= stream_.n - left; ++point) {
      trial_[placed] = point;
      extend(placed + 1, point, cost + stream_.cost(from, point));
    }
  }

  const Stream& stream_;
  Splits& splits_;
  Cancel& cancel_;
  Changes trial_;
  double lowest_ = HUGE_VAL;
};

}  // namespace

Splits& Search::splits() { return splits_ ? *splits_ : splits_.emplace(stream_); }

Changes Search::penalised(double penalty, Cancel& cancel) {
  require(penalty >= 0, "the penalty must not be negative");
  // No segmentation gains more than this per event, and a huge penalty would swamp the costs.
  if (penalty > kMostGainPerEvent * stream_.scale || stream_.most_changes() == 0) return {};
  // Changes that gain nothing are left out, even at no penalty.
  penalty = std::max(penalty, 64 * stream_.tolerance);
  const std::vector<int> previous = penalised_pass(stream_, penalty, work_, cancel);
  Changes changes;
  for (int t = previous[stream_.n]; t > 0; t = previous[t]) changes.push_back(t);
  std::reverse(changes.begin(), changes.end());
  return changes;
}

// CROPS (Haynes, Eckley and Fearnhead). If any optimum lies between two others, one does at the
// penalty where those two tie.
std::vector<Changes> Search::path(double low, double high, Cancel& cancel) {
  require(low <= high, "the lowest penalty must not be above the highest");
  std::vector<Changes> found{penalised(high, cancel)};
  std::vector<Changes> waiting{penalised(low, cancel)};
  if (waiting[0].size() <= found[0].size()) return found;
  require(can_finish(Method::kExact, static_cast<int>(waiting[0].size() - found[0].size())),
          "the path is too large to finish; raise the lowest penalty");
  while (!waiting.empty()) {
    const std::size_t few = found.back().size();
    const std::size_t many = waiting.back().size();
    Changes between;
    if (many > few + 1) between = penalised(tie(found.back(), waiting.back()), cancel);
    if (few < between.size() && between.size() < many) {
      waiting.push_back(std::move(between));
    } else {
      found.push_back(std::move(waiting.back()));
      waiting.pop_back();
    }
  }
  return found;
}

// The penalty at which two answers are equally good.
double Search::tie(const Changes& few, const Changes& many) const {
  return std::max(stream_.log_likelihood_ratio(many) - stream_.log_likelihood_ratio(few), 0.0) /
         static_cast<double>(many.size() - few.size());
}

bool Search::can_finish(Method method, int count) const {
  const int places = stream_.n - 1;
  if (method == Method::kExact) return static_cast<double>(count) * stream_.n <= kMostLayerCells;
  if (method != Method::kExhaustive || count <= 1) return true;
  // The second figure counts the partial choices of every length, which dominate when nearly every
  // place is taken.
  return count <= kDeepestExhaustive && combinations(places, count) <= kMostCombinations &&
         combinations(places, count - 1) <= kMostPrefixes;
}

Changes Search::counted(Method method, int count, Cancel& cancel) {
  require(count >= 0 && count <= stream_.most_changes(),
          "there are too few distinct times for that many changes; ask for fewer");
  require(can_finish(method, count), "the search is too large to finish; ask for fewer changes");
  if (count == 0) return {};
  switch (method) {
    case Method::kExact:
      return exact(count, cancel);
    case Method::kExhaustive:
      return Exhaustive(stream_, splits(), count, cancel).best;
    case Method::kGreedy:
      return greedy(count, cancel).changes();
    case Method::kLocal:
      break;
  }
  Segmentation local = greedy(count, cancel);
  local.improve(cancel);
  return local.changes();
}

Segmentation& Search::greedy(int count, Cancel& cancel) {
  Segmentation& state =
      greedy_ && greedy_->size() <= count ? *greedy_ : greedy_.emplace(stream_, splits(), cancel);
  while (state.size() < count && state.add_best(cancel)) {
  }
  return state;
}

Changes Search::exact(int count, Cancel& cancel) {
  if (count == 1) return {splits().best(0, stream_.n, cancel).point};
  // A penalty costs a pass to try, as a layer does, and may well fail unless there are many
  // changes.
  const int layers = count - static_cast<int>(earlier_.size());
  const int tries = layers > kLayersWorthAPenaltySearch ? count : layers / 3;
  if (tries > 0) {
    if (auto changes = by_penalty(count, tries, cancel)) return *std::move(changes);
  }
  return by_layers(count, cancel);
}

// Between what the weakest change of the local search gains, and what one more would.
double Search::likely_penalty(int count, Cancel& cancel) {
  Segmentation local = greedy(count, cancel);
  local.improve(cancel);
  const double next = local.best_gain();
  if (local.size() < count || !(next > 0)) return 1.5 * std::log(stream_.count[stream_.n]);
  Changes ends = local.changes();
  ends.insert(ends.begin(), 0);
  ends.push_back(stream_.n);
  double weakest = HUGE_VAL;
  for (int j = 0; j < count; ++j) {
    weakest = std::min(weakest, stream_.gain(ends[j], ends[j + 1], ends[j + 2]));
  }
  return std::sqrt(std::max(weakest, next) * next);
}

// If some penalty gives exactly `count` changes, they are the best of that number. Each step tries
// the penalty at which the nearest answers on either side tie.
std::optional<Changes> Search::by_penalty(int count, int tries, Cancel& cancel) {
  Changes few;
  Changes many;
  double penalty = likely_penalty(count, cancel);
  for (int step = 0; step < tries; ++step) {
    Changes found = penalised(penalty, cancel);
    const auto size = static_cast<int>(found.size());
    if (size == count) return found;
    if (!many.empty() && (found.size() <= few.size() || found.size() >= many.size())) break;
    (size < count ? few : many) = std::move(found);
    if (many.empty()) {
      if (penalty < kLeastTriedPenalty) break;
      penalty /= 2;
    } else if (few.empty() && step < kMostGrowths) {
      penalty *= kPenaltyGrowth;
    } else {
      penalty = tie(few, many);
    }
  }
  return std::nullopt;
}

Changes Search::by_layers(int count, Cancel& cancel) {
  if (!layer_) {
    Layer whole(stream_);
    for (int t = stream_.first_end(0); t <= stream_.n; ++t) whole.best[t] = stream_.cost(0, t);
    layer_ = std::move(whole);
  }
  Layer& top = *layer_;
  while (static_cast<int>(earlier_.size()) < count) {
    Layer next(stream_);
    work_ += pruned_pass(stream_, top, 0, next, cancel);
    earlier_.push_back(std::move(top.previous));
    top = std::move(next);
  }
  Changes changes(count);
  for (int j = count, t = stream_.n; j > 0; --j) {
    t = changes[j - 1] = (j < static_cast<int>(earlier_.size()) ? earlier_[j] : top.previous)[t];
  }
  return changes;
}

Evidence Search::evidence(const Changes& changes, double drop, Cancel& cancel) {
  Evidence found;
  for (std::size_t j = 0; j < changes.size(); ++j) {
    const int from = j > 0 ? changes[j - 1] : 0;
    const int to = j + 1 < changes.size() ? changes[j + 1] : stream_.n;
    require(0 <= from && from < changes[j] && changes[j] < to && to <= stream_.n,
            "changes must rise, and lie between the first and the last time");
    const double gain = std::max(stream_.gain(from, changes[j], to), 0.0);
    const auto [earliest, latest] = splits().range_above(from, to, changes[j], gain - drop, cancel);
    found.gains.push_back(gain);
    found.earliest.push_back(earliest);
    found.latest.push_back(latest);
  }
  return found;
}

}  // namespace burstkit::changepoints
