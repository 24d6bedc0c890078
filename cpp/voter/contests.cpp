#include "voter/contests.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "numeric/large_vector.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::voter {
namespace {

using simd::kContestLanes;

constexpr std::size_t kBlocksPerPoll = 1024;  // more saves calls, but answers Ctrl-C later

}  // namespace

Contests::Contests(const std::vector<Repeated>& contests, const std::vector<Opinion>& tier,
                   Cancel& cancel)
    : contests_(contests), tier_(tier), cancel_(cancel) {
  const std::size_t n = tier.size();
  if (n > simd::kMostDenseOpinions) return;
  const std::size_t n_blocks = (contests.size() + kContestLanes - 1) / kContestLanes;
  blocks_ = large_vector<int>(n_blocks * (n + 2) * kContestLanes, 0);
  for (std::size_t i = 0; i < n_blocks * kContestLanes; ++i) {
    // The last block is filled up with a contest that occurs no times.
    const auto& [pattern, times] = contests[std::min(i, contests.size() - 1)];
    int* lane = &blocks_[i / kContestLanes * (n + 2) * kContestLanes + i % kContestLanes];
    const Opinion chosen = pattern.first->opinion;
    const Opinion own_tier = tier[chosen];
    for (const auto [k, count] : pattern) lane[k * kContestLanes] = tier[k] == own_tier ? count : 0;
    lane[n * kContestLanes] = chosen;
    lane[(n + 1) * kContestLanes] = i < contests.size() ? static_cast<int>(times) : 0;
    cancel.poll(pattern.size());
  }
}

void Contests::add(const Values& values, const simd::ContestSums& sums) const {
  if (blocks_.empty()) return add_one_by_one(values, sums);
  const std::size_t block = (tier_.size() + 2) * kContestLanes;
  const auto n = static_cast<int>(tier_.size());
  for (std::size_t first = 0; first < blocks_.size(); first += kBlocksPerPoll * block) {
    const auto count = static_cast<int>(std::min(kBlocksPerPoll, (blocks_.size() - first) / block));
    BURSTKIT_ACTIVE_LOOPS(kVoterLoops)
        .add_contests({&blocks_[first], count, n}, values.data(), sums);
    cancel_.poll(std::int64_t{count} * n * n);
  }
}

void Contests::add_one_by_one(const Values& values, const simd::ContestSums& sums) const {
  Values chances(values.size());
  for (const auto& [pattern, times] : contests_) {
    const Opinion own_tier = tier_[pattern.first->opinion];
    double total = 0;
    for (std::int64_t i = 0; i < pattern.size(); ++i) {
      const auto [k, count] = pattern.first[i];
      total += chances[i] = tier_[k] == own_tier ? count * values[k] : 0;
    }
    const double inverse = 1 / total;
    sums.slope[pattern.first->opinion] += times;
    for (std::int64_t i = 0; i < pattern.size(); ++i) {
      const Opinion k = pattern.first[i].opinion;
      const double expected = times * (chances[i] *= inverse);
      sums.slope[k] -= expected;
      double* rivalry = sums.rivalry + k * values.size();
      for (std::int64_t j = 0; j < i; ++j)
        rivalry[pattern.first[j].opinion] += expected * chances[j];
    }
    *sums.log_likelihood += times * std::log(chances[0]);
    cancel_.poll(pattern.size() * pattern.size());
  }
}

}  // namespace burstkit::voter
