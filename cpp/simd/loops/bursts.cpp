#include "simd/bursts.hpp"

#include <utility>

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

double sum(const double* x, long long n) {
  using Lanes = Pack<double, 2 * kWidth<double>>;
  Lanes sums = Lanes::all(0);
  long long t = 0;
  for (; t + Lanes::kLanes <= n; t += Lanes::kLanes) sums += Lanes::load(x + t);
  double rest = 0;
  for (; t < n; ++t) rest += x[t];
  return sums.sum() + rest;
}

void line(const double* x, long long n, double slope, double intercept, double* extra) {
  for (long long t = 0; t < n; ++t) extra[t] = slope * x[t] + intercept;
}

template <int Count>
void scan_lanes(const double* delays, long long n, double climb, int first, BurstLanes& lanes) {
  using Lanes = Pack<double, Count>;
  const Lanes slope = Lanes::load(lanes.slope + first);
  const Lanes intercept = Lanes::load(lanes.intercept + first);
  const Lanes zero = Lanes::all(0);
  const Lanes ceiling = Lanes::all(climb);
  Lanes saving = Lanes::load(lanes.saving + first);
  Lanes covered = Lanes::load(lanes.covered + first);
  Lanes lead = ceiling;
  Lanes undecided = zero;  // the delays since the two states' best paths last agreed
  for (long long t = 0; t < n; ++t) {
    const Lanes delay = Lanes::all(delays[t]);
    const Lanes next = lead + (slope * delay + intercept);
    undecided += delay;
    const Lanes floored = max(next, zero);
    saving -= min(next, zero);
    covered += if_less(next, zero, undecided, zero);
    undecided = if_less(next, zero, zero, if_less(next, ceiling, undecided, zero));
    lead = min(floored, ceiling);
  }
  saving.store(lanes.saving + first);
  covered.store(lanes.covered + first);
}

void scan(const double* delays, long long n, double climb, int used, BurstLanes& lanes) {
  // Two vectors at a time hide the recursion's latency and still fit in the registers.
  constexpr int kStep = 2 * kWidth<double> < kBurstLanes ? 2 * kWidth<double> : kBurstLanes;
  for (int first = 0; first < used; first += kStep) {
    if (used - first <= kStep / 2) {
      scan_lanes<kStep / 2>(delays, n, climb, first, lanes);
    } else {
      scan_lanes<kStep>(delays, n, climb, first, lanes);
    }
  }
}

template <int... Lane>
BURSTKIT_INLINE Pack<double>::Part strided(const double* from, long long stride,
                                           std::integer_sequence<int, Lane...> /*lanes*/) {
  return Pack<double>::Part{from[Lane * stride]...};
}

void mark(const double* extra, long long words, double climb, BurstMarks* marks, double* leads) {
  // Three vectors at a time hide the recursion's latency and still fit in the registers.
  constexpr int kStep = 3 * kWidth<double>;
  static_assert(kBurstStretches % kStep == 0);
  using Lanes = Pack<double, kStep>;
  const long long length = words * kStepsPerMark;
  // Unknown at compile time, a 0 makes each clamp one instruction.
  const Lanes floor = Lanes::all(climb < 0 ? climb : 0);
  const Lanes zero = Lanes::all(0);
  const Lanes ceiling = Lanes::all(climb);
  for (int first = 0; first < kBurstStretches; first += kStep) {
    Lanes lead = ceiling;
    for (long long word = 0; word < words; ++word) {
      const double* from = extra + first * length + word * kStepsPerMark;
      Lanes inside = zero;  // sums of powers of two, which doubles hold exactly
      Lanes undecided = zero;
      Lanes bit = Lanes::all(1);
      for (int t = 0; t < kStepsPerMark; ++t) {
        const Lanes next = lead + Lanes::each([&](int part) {
                             return strided(from + part * length * kWidth<double> + t, length,
                                            std::make_integer_sequence<int, kWidth<double>>{});
                           });
        inside += if_less(next, floor, bit, zero);
        undecided += if_less(next, ceiling, bit, zero);
        lead = min(max(next, floor), ceiling);
        bit += bit;
      }
      double sums[2][kStep];
      inside.store(sums[0]);
      undecided.store(sums[1]);
      for (int lane = 0; lane < kStep; ++lane) {
        marks[(first + lane) * words + word] = {static_cast<unsigned>(sums[0][lane]),
                                                ~static_cast<unsigned>(sums[1][lane])};
      }
    }
    lead.store(leads + first);
  }
}

}  // namespace

const BurstLoops kBurstLoops = {sum, line, scan, mark};

}  // namespace burstkit::simd::BURSTKIT_ISA
