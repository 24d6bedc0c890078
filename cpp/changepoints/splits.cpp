#include "changepoints/splits.hpp"

#include <algorithm>

#include "numeric/large_vector.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::changepoints {

using simd::kCorners;

Splits::Splits(const Stream& stream)
    : stream_(stream), loops_(BURSTKIT_ACTIVE_LOOPS(kChangeLoops)) {}

void Splits::build_tiers() {
  // Each tier encloses the corners of the one below, so the stream is read only once.
  const double* count = stream_.count;
  const double* sum = stream_.sum;
  std::int64_t points = stream_.n + 1;
  std::int64_t step = kBlock;
  for (std::int64_t block = kBlock; block <= stream_.n; block *= kParts) {
    const std::int64_t corner_points = kCorners * ((points + step - 1) / step);
    Tier tier{block, with_room_for<double>(corner_points), with_room_for<double>(corner_points)};
    for (std::int64_t first = 0; first < points; first += step) {
      const auto size = static_cast<int>(std::min(step, points - first));
      const simd::Corners corners = loops_.enclose(count + first, sum + first, size);
      tier.corner_count.insert(tier.corner_count.end(), corners.count, corners.count + kCorners);
      tier.corner_sum.insert(tier.corner_sum.end(), corners.sum, corners.sum + kCorners);
    }
    tiers_.push_back(std::move(tier));
    count = tiers_.back().corner_count.data();
    sum = tiers_.back().corner_sum.data();
    points = corner_points;
    step = std::int64_t{kCorners} * kParts;
  }
}

template <class Visit>
void Splits::scan(int from, int to, const double& limit, Visit visit, Cancel& cancel) {
  const int first = stream_.first_end(from);
  const int last = stream_.last_start(to);
  if (first > last) return;
  if (tiers_.empty()) build_tiers();
  int tier = static_cast<int>(tiers_.size()) - 1;
  while (tier >= 0 && last - first < tiers_[tier].block) --tier;
  descend({from, to, limit}, tier, first, last + 1, visit, cancel);
}

template <class Visit>
void Splits::descend(const Query& query, int tier, int begin, int end, Visit& visit,
                     Cancel& cancel) {
  double costs[std::max(kBlock, kCorners * (kParts + 1)) + simd::kLeafSize];
  const auto price = [&](const double* count, const double* sum, int n) {
    loops_.split_costs(stream_.at(query.from), stream_.at(query.to), count, sum, n, stream_.unit,
                       costs);
    cancel.poll(2LL * n);
  };
  if (tier < 0) {
    price(&stream_.count[begin], &stream_.sum[begin], end - begin);
    for (int i = begin; i < end; ++i) {
      if (costs[i - begin] <= query.limit) visit(i, costs[i - begin]);
    }
    return;
  }
  const auto& [block, corner_count, corner_sum] = tiers_[tier];
  const std::int64_t offset = begin / block;
  const auto blocks = static_cast<int>((end - 1) / block - offset + 1);
  price(&corner_count[kCorners * offset], &corner_sum[kCorners * offset], kCorners * blocks);
  int promising = 0;
  double lowest = HUGE_VAL;
  for (int b = 0; b < blocks; ++b) {
    const double* four = costs + kCorners * b;
    costs[b] = std::min(std::min(four[0], four[1]), std::min(four[2], four[3]));
    if (costs[b] < lowest && costs[b] > -HUGE_VAL) {
      lowest = costs[b];
      promising = b;
    }
  }
  for (int turn = 0; turn < blocks; ++turn) {
    const int b = turn == 0 ? promising : turn - (turn <= promising ? 1 : 0);
    if (costs[b] > query.limit + stream_.tolerance) continue;
    descend(query, tier - 1, static_cast<int>(std::max<std::int64_t>((offset + b) * block, begin)),
            static_cast<int>(std::min<std::int64_t>((offset + b + 1) * block, end)), visit, cancel);
  }
}

Split Splits::best(int from, int to, Cancel& cancel) {
  cancel.poll(20);
  const std::uint64_t key = static_cast<std::uint64_t>(from) << 32 | static_cast<std::uint64_t>(to);
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  double lowest = HUGE_VAL;
  int point = -1;
  const auto keep_lowest = [&](int i, double cost) {
    if (cost < lowest || i < point) point = i;
    lowest = cost;
  };
  scan(from, to, lowest, keep_lowest, cancel);
  const Split split{point < 0 ? -HUGE_VAL : stream_.gain(from, point, to), point};
  known_.emplace(key, split);
  return split;
}

std::pair<int, int> Splits::range_above(int from, int to, int point, double gain, Cancel& cancel) {
  const double limit = stream_.cost(from, to) - gain;
  int first = stream_.first_end(from);
  int last = stream_.last_start(to);
  if (first <= point && point <= last && last - first < kMostWalked) {
    double costs[kMostWalked + simd::kLeafSize];
    for (const auto price : {loops_.split_floors, loops_.split_costs}) {
      const int begin = first;
      price(stream_.at(from), stream_.at(to), stream_.count + begin, stream_.sum + begin,
            last + 1 - begin, stream_.unit, costs);
      cancel.poll(last + 1 - begin);
      while (first < point && costs[first - begin] > limit) ++first;
      while (last > point && costs[last - begin] > limit) --last;
    }
    return {first, last};
  }
  std::pair range{point, point};
  const auto widen = [&](int i, double) {
    range = {std::min(range.first, i), std::max(range.second, i)};
  };
  scan(from, to, limit, widen, cancel);
  return range;
}

}  // namespace burstkit::changepoints
