#include "changepoints/splits.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace burstkit::changepoints {

using simd::kCorners;

Splits::Splits(const Stream& stream)
    : stream_(stream), loops_(BURSTKIT_ACTIVE_LOOPS(kChangeLoops)) {
  for (int first = 0; first <= stream.n; first += kBlock) {
    const simd::Corners corners = loops_.enclose(&stream.count[first], &stream.sum[first],
                                                 std::min(kBlock, stream.n + 1 - first));
    corner_count_.insert(corner_count_.end(), corners.count, corners.count + kCorners);
    corner_sum_.insert(corner_sum_.end(), corners.sum, corners.sum + kCorners);
  }
  const std::size_t padded = corner_count_.size() + simd::kLeafSize;
  corner_count_.resize(padded);
  corner_sum_.resize(padded);
  bounds_.resize(padded);
}

template <class Visit>
void Splits::scan(int from, int to, const double& limit, Visit visit, Cancel& cancel) {
  const int first = stream_.first_end(from);
  const int last = stream_.last_start(to);
  if (first > last) return;
  const auto costs_at = [&](const double* count, const double* sum, int n, double* out) {
    loops_.split_costs(stream_.at(from), stream_.at(to), count, sum, n, stream_.unit, out);
    cancel.poll(2LL * n);
  };
  const int offset = first / kBlock;
  const int blocks = last / kBlock - offset + 1;
  const std::size_t corner = std::size_t{kCorners} * offset;
  costs_at(&corner_count_[corner], &corner_sum_[corner], kCorners * blocks, bounds_.data());
  int promising = 0;
  double lowest = HUGE_VAL;
  for (int b = 0; b < blocks; ++b) {
    const double* four = &bounds_[std::size_t{kCorners} * b];
    bounds_[b] = std::min(std::min(four[0], four[1]), std::min(four[2], four[3]));
    if (bounds_[b] < lowest && bounds_[b] > -HUGE_VAL) {
      lowest = bounds_[b];
      promising = b;
    }
  }
  const auto scan_block = [&](int b) {
    if (bounds_[b] > limit + stream_.tolerance) return;
    const int begin = std::max((offset + b) * kBlock, first);
    const int n = std::min((offset + b + 1) * kBlock, last + 1) - begin;
    double costs[kBlock + simd::kLeafSize];
    costs_at(&stream_.count[begin], &stream_.sum[begin], n, costs);
    for (int i = 0; i < n; ++i) {
      if (costs[i] <= limit) visit(begin + i, costs[i]);
    }
  };
  scan_block(promising);
  for (int b = 0; b < blocks; ++b) {
    if (b != promising) scan_block(b);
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
  std::pair range{point, point};
  const auto widen = [&](int i, double) {
    range = {std::min(range.first, i), std::max(range.second, i)};
  };
  scan(from, to, stream_.cost(from, to) - gain, widen, cancel);
  return range;
}

}  // namespace burstkit::changepoints
