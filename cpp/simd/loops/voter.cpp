#include "simd/voter.hpp"

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double, kContestLanes>;

void add_contests(const ContestBlocks& contests, const double* values, const ContestSums& sums) {
  const int n = contests.n_opinions;
  const Lanes zero = Lanes::all(0);
  Lanes logs = zero;
  Lanes slope[kMostDenseOpinions];
  Lanes chance[kMostDenseOpinions];
  Lanes rivalry[kMostDenseOpinions * (kMostDenseOpinions - 1) / 2];
  for (int k = 0; k < n; ++k) slope[k] = zero;
  for (int pair = 0; pair < n * (n - 1) / 2; ++pair) rivalry[pair] = zero;

  const int* block = contests.rows;
  for (int left = contests.n_blocks; left > 0; --left, block += (n + 2) * kContestLanes) {
    const Lanes chosen = Lanes::convert(block + n * kContestLanes);
    const Lanes times = Lanes::convert(block + (n + 1) * kContestLanes);
    const auto if_chosen = [&](int k, const Lanes& then) {
      const Lanes off = chosen - static_cast<double>(k);
      return if_less(zero, off * off, zero, then);
    };
    Lanes total = zero;
    Lanes own = zero;
    for (int k = 0; k < n; ++k) {
      chance[k] = values[k] * Lanes::convert(block + k * kContestLanes);
      total += chance[k];
      own += if_chosen(k, chance[k]);
    }
    logs += times * log_ratio(own, total);
    const Lanes inverse = 1.0 / total;
    for (int k = 0, pair = 0; k < n; ++k) {
      chance[k] *= inverse;
      const Lanes expected = times * chance[k];
      slope[k] += if_chosen(k, times) - expected;
      for (int j = 0; j < k; ++j) rivalry[pair++] += expected * chance[j];
    }
  }

  *sums.log_likelihood += logs.sum();
  for (int k = 0, pair = 0; k < n; ++k) {
    sums.slope[k] += slope[k].sum();
    for (int j = 0; j < k; ++j) sums.rivalry[k * n + j] += rivalry[pair++].sum();
  }
}

void unpack(const PackedContests& contests, int* rows) {
  constexpr int kChosenShift = 60;
  const auto [all_words, times, n_blocks, n, bits, mask] = contests;
  for (int first = 0; first < n_blocks * kContestLanes; first += kContestLanes) {
    std::uint64_t words[kContestLanes];
    for (int i = 0; i < kContestLanes; ++i) words[i] = all_words[first + i];
    for (int k = 0; k <= n; ++k, rows += kContestLanes) {
      const int shift = k < n ? k * bits : kChosenShift;
      // Left rolled, gcc turns this loop into vector instructions.
#pragma GCC unroll 1
      for (int i = 0; i < kContestLanes; ++i) rows[i] = static_cast<int>(words[i] >> shift) & mask;
    }
    for (int i = 0; i < kContestLanes; ++i) *rows++ = times[first + i];
  }
}

}  // namespace

const VoterLoops kVoterLoops = {add_contests, unpack};

}  // namespace burstkit::simd::BURSTKIT_ISA
