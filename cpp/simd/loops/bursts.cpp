#include "simd/bursts.hpp"

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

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

}  // namespace

const BurstLoops kBurstLoops = {scan};

}  // namespace burstkit::simd::BURSTKIT_ISA
