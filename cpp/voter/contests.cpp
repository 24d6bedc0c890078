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

constexpr std::size_t kBlocksPerCall = 32;  // more saves calls, but falls out of the cache

}  // namespace

Contests::Contests(const Gathered& contests, const std::vector<Opinion>& tier, Cancel& cancel)
    : contests_(contests), tier_(tier), cancel_(cancel) {
  const std::size_t n = tier.size();
  if (n > simd::kMostDenseOpinions) return;
  const Patterns& patterns = contests.patterns;
  std::vector<std::uint64_t> kept(n, Patterns::kListed);  // [chosen]: the bits of its own tier
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t j = 0; j < n; ++j) {
      if (tier[j] == tier[k]) kept[k] |= patterns.mask() << j * patterns.bits();
    }
  }
  std::vector<Repeated> listed;
  words_.resize(contests.repeated.size() + kContestLanes);
  times_.resize(words_.size());
  std::size_t n_words = 0;
  for (const Repeated contest : contests.repeated) {
    const std::uint64_t word = patterns.word(contest.pattern);
    if (word >= Patterns::kListed) {
      listed.push_back(contest);
    } else {
      words_[n_words] = word & kept[word >> Patterns::kCountBits];
      times_[n_words++] = contest.times;
    }
  }
  // Last blocks are filled up with a contest that occurs no times.
  for (; n_words % kContestLanes != 0; ++n_words) {
    words_[n_words] = words_[n_words - 1];
    times_[n_words] = 0;
  }
  words_.resize(n_words);
  times_.resize(n_words);
  while (listed.size() % kContestLanes != 0) listed.push_back({listed.back().pattern, 0});

  blocks_ = large_vector<int>(listed.size() * (n + 2), 0);
  Patterns::Room room;
  for (std::size_t i = 0; i < listed.size(); ++i) {
    const Pattern pattern = patterns.read(listed[i].pattern, room);
    int* lane = &blocks_[i / kContestLanes * (n + 2) * kContestLanes + i % kContestLanes];
    const Opinion chosen = pattern.first->opinion;
    const Opinion own_tier = tier[chosen];
    for (const auto [k, count] : pattern) lane[k * kContestLanes] = tier[k] == own_tier ? count : 0;
    lane[n * kContestLanes] = chosen;
    lane[(n + 1) * kContestLanes] = listed[i].times;
    cancel.poll(pattern.size());
  }
}

void Contests::add(const Values& values, const simd::ContestSums& sums) const {
  if (tier_.size() > simd::kMostDenseOpinions) return add_one_by_one(values, sums);
  add_packed(values, sums);
  const std::size_t block = (tier_.size() + 2) * kContestLanes;
  for (std::size_t first = 0; first < blocks_.size(); first += kBlocksPerCall * block) {
    add_blocks(&blocks_[first], std::min(kBlocksPerCall, (blocks_.size() - first) / block), values,
               sums);
  }
}

void Contests::add_packed(const Values& values, const simd::ContestSums& sums) const {
  const std::size_t n = tier_.size();
  const std::size_t n_blocks = words_.size() / kContestLanes;
  const int bits = contests_.patterns.bits();
  const auto mask = static_cast<int>(contests_.patterns.mask());
  std::vector<int> rows(std::min(kBlocksPerCall, n_blocks) * (n + 2) * kContestLanes);
  for (std::size_t first = 0; first < n_blocks; first += kBlocksPerCall) {
    const std::size_t count = std::min(kBlocksPerCall, n_blocks - first);
    BURSTKIT_ACTIVE_LOOPS(kVoterLoops)
        .unpack({&words_[first * kContestLanes], &times_[first * kContestLanes],
                 static_cast<int>(count), static_cast<int>(n), bits, mask},
                rows.data());
    add_blocks(rows.data(), count, values, sums);
  }
}

void Contests::add_blocks(const int* rows, std::size_t n_blocks, const Values& values,
                          const simd::ContestSums& sums) const {
  const auto n = static_cast<int>(tier_.size());
  const auto count = static_cast<int>(n_blocks);
  BURSTKIT_ACTIVE_LOOPS(kVoterLoops).add_contests({rows, count, n}, values.data(), sums);
  cancel_.poll(std::int64_t{count} * n * n);
}

void Contests::add_one_by_one(const Values& values, const simd::ContestSums& sums) const {
  Values chances(values.size());
  Patterns::Room room;
  for (const auto [id, times] : contests_.repeated) {
    const Pattern pattern = contests_.patterns.read(id, room);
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
