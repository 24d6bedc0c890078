#include "simd/bursts.hpp"

#include <utility>

#include "simd/loops/pack.hpp"

// Left to itself, gcc loads the numbers of a transposed vector one by one.
#if defined(__AVX2__) && !defined(BURSTKIT_SCALAR)
#define BURSTKIT_PAIRED_LOADS
#include <immintrin.h>
#endif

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

// How many numbers lie before the next whole vector's place.
BURSTKIT_INLINE long long to_aligned(const double* at) {
  return static_cast<long long>((0 - reinterpret_cast<size_t>(at) / sizeof *at) % kWidth<double>);
}

template <bool OfGaps, class Lanes>
BURSTKIT_INLINE void write_line(const double* x, double slope, double intercept, double* extra) {
  const Lanes values = OfGaps ? Lanes::load(x + 1) - Lanes::load(x) : Lanes::load(x);
  (slope * values + intercept).store(extra);
}

template <bool OfGaps>
void line(const double* x, long long n, double slope, double intercept, double* extra) {
  using Lanes = Pack<double, 4 * kWidth<double>>;
  if (n < Lanes::kLanes) {
    for (long long t = 0; t < n; ++t)
      extra[t] = slope * (OfGaps ? x[t + 1] - x[t] : x[t]) + intercept;
    return;
  }
  // The ends overlap the middle: a loop over each would be mispredicted, and stores that straddle
  // two vectors' places are slow.
  const long long last = n - Lanes::kLanes;
  write_line<OfGaps, Pack<double>>(x, slope, intercept, extra);
  for (long long t = to_aligned(extra); t < last; t += Lanes::kLanes) {
    write_line<OfGaps, Lanes>(x + t, slope, intercept, extra + t);
  }
  write_line<OfGaps, Lanes>(x + last, slope, intercept, extra + last);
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

// Three vectors at a time hide the recursion's latency and still fit in the registers.
constexpr int kVectors = 3;
// AVX-512 keeps to AVX2's width here, since filling wider vectors takes more shuffles a step.
constexpr int kAbreast = Pack<double, 4>::kPartWidth;
constexpr int kStretches = kVectors * kAbreast;
static_assert(kStretches <= kMostBurstStretches);

using Part = Pack<double, kAbreast>::Part;
using Bits = VectorOf<unsigned long long, kAbreast>::Type;

// Two steps of a vector's stretches.
template <int... Lane>
BURSTKIT_INLINE void load_two(const double* from, long long stride, Part (&steps)[2],
                              std::integer_sequence<int, Lane...> /*lanes*/) {
#ifdef BURSTKIT_PAIRED_LOADS
  const __m256d even = _mm256_loadu2_m128d(from + 2 * stride, from);
  const __m256d odd = _mm256_loadu2_m128d(from + 3 * stride, from + stride);
  steps[0] = _mm256_unpacklo_pd(even, odd);
  steps[1] = _mm256_unpackhi_pd(even, odd);
#else
  steps[0] = Part{from[Lane * stride]...};
  steps[1] = Part{from[Lane * stride + 1]...};
#endif
}

void mark(const double* extra, long long words, double climb, BurstMarks* marks, double* leads) {
  const long long length = words * kStepsPerMark;
  // Unknown at compile time, a 0 makes each clamp one instruction.
  const Part floor = (climb < 0 ? climb : 0) - Part{};
  const Part ceiling = climb - Part{};
  const Bits one = Bits{} + 1;
  Part lead[kVectors];
  for (Part& part : lead) part = ceiling;
  for (long long word = 0; word < words; ++word) {
    Bits inside[kVectors] = {};
    Bits under[kVectors] = {};
    for (int t = 0; t < kStepsPerMark; t += 2) {
      for (int i = 0; i < kVectors; ++i) {
        Part steps[2];
        load_two(extra + i * kAbreast * length + word * kStepsPerMark + t, length, steps,
                 std::make_integer_sequence<int, kAbreast>{});
        for (const Part& step : steps) {
          const Part next = lead[i] + step;
          inside[i] += inside[i] + (next < floor ? one : Bits{});
          under[i] += under[i] + (next < ceiling ? one : Bits{});
          const Part floored = next > floor ? next : floor;
          lead[i] = floored < ceiling ? floored : ceiling;
        }
      }
    }
    unsigned long long both[kStretches];
    for (int i = 0; i < kVectors; ++i) {
      const Bits joined = inside[i] | under[i] << kStepsPerMark;
      memcpy(both + i * kAbreast, &joined, sizeof joined);
    }
    for (int lane = 0; lane < kStretches; ++lane) {
      marks[lane * words + word] = {static_cast<unsigned>(both[lane]),
                                    static_cast<unsigned>(both[lane] >> kStepsPerMark)};
    }
  }
  memcpy(leads, lead, sizeof lead);
}

}  // namespace

const BurstLoops kBurstLoops = {sum, line<false>, line<true>, scan, mark, kStretches};

}  // namespace burstkit::simd::BURSTKIT_ISA
