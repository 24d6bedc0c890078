#include "simd/voter.hpp"

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double, kContestLanes>;

// One vector, so that a sum kept in memory is read and written once for a block.
using Sum = Pack<double, Lanes::kPartWidth>;

BURSTKIT_INLINE void add_product(Sum& sum, const Lanes& a, const Lanes& b) {
  Sum::Part total = sum.part[0];
  for (int i = 0; i < Lanes::kParts; ++i) total += a.part[i] * b.part[i];
  sum.part[0] = total;
}

void add_contests(const ContestBlocks& contests, const double* values, const ContestSums& sums) {
  const int n = contests.n_opinions;
  const Sum zero = Sum::all(0);
  Sum logs = zero;
  Sum slope[kMostDenseOpinions];
  Sum rivalry[kMostDenseOpinions * (kMostDenseOpinions - 1) / 2];
  alignas(64) double weight[kMostDenseOpinions][kContestLanes];  // count[k] w[k]
  for (int k = 0; k < n; ++k) slope[k] = zero;
  for (int pair = 0; pair < n * (n - 1) / 2; ++pair) rivalry[pair] = zero;

  const int* block = contests.rows;
  for (int left = contests.n_blocks; left > 0; --left, block += (n + 2) * kContestLanes) {
    const Lanes chosen = Lanes::convert(block + n * kContestLanes);
    const Lanes times = Lanes::convert(block + (n + 1) * kContestLanes);
    const auto if_chosen = [&](int k, const Lanes& then) {
      const auto opinion = static_cast<double>(k);
      return Lanes::each(
          [&](int i) { return chosen.part[i] == opinion ? then.part[i] : zero.part[0]; });
    };
    Lanes total = Lanes::all(0);
    Lanes own = Lanes::all(0);
    for (int k = 0; k < n; ++k) {
      const Lanes its = values[k] * Lanes::convert(block + k * kContestLanes);
      its.store(weight[k]);
      total += its;
      own += if_chosen(k, its);
    }
    add_product(logs, times, log_ratio(own, total));
    const Lanes inverse = 1.0 / total;
    for (int k = 0, pair = 0; k < n; ++k) {
      const Lanes expected = times * (Lanes::load(weight[k]) * inverse);
      const Lanes surprise = if_chosen(k, times) - expected;
      for (int i = 0; i < Lanes::kParts; ++i) slope[k].part[0] += surprise.part[i];
      const Lanes per_weight = expected * inverse;
      for (int j = 0; j < k; ++j) add_product(rivalry[pair++], per_weight, Lanes::load(weight[j]));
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
