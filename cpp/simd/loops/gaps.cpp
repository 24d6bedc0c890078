#include "simd/gaps.hpp"

#include <math.h>  // NOLINT(modernize-deprecated-headers): no inline overloads, see table.hpp

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double, 2 * kWidth<double>>;
[[maybe_unused]] constexpr int kAhead = 256;  // times, which are asked for before they are needed

// some(t) gives the gaps from t on, and one(t) only that at t.
template <class Some, class One>
BURSTKIT_INLINE GapRange range_of(long long n, Some some, One one) {
  Lanes shortest = Lanes::all(HUGE_VAL);
  Lanes longest = Lanes::all(0);
  Lanes total = longest;
  long long t = 0;
  for (; t + Lanes::kLanes <= n; t += Lanes::kLanes) {
    const Lanes gaps = some(t);
    shortest = min(shortest, gaps);
    longest = max(longest, gaps);
    total += gaps;
  }
  GapRange found{HUGE_VAL, 0, 0};
  const auto take = [&](double low, double high, double sum) {
    found = {low < found.shortest ? low : found.shortest,
             high > found.longest ? high : found.longest, found.total + sum};
  };
  for (int lane = 0; lane < Lanes::kLanes; ++lane) take(shortest[lane], longest[lane], total[lane]);
  for (; t < n; ++t) {
    const double gap = one(t);
    take(gap, gap, gap);
  }
  return found;
}

GapRange fill(const double* times, long long n, double* gaps) {
  const auto some = [=](long long t) {
    const Lanes found = Lanes::load(times + t + 1) - Lanes::load(times + t);
    found.store(gaps + t);
    return found;
  };
  return range_of(n, some, [=](long long t) { return gaps[t] = times[t + 1] - times[t]; });
}

template <class To, class From>
BURSTKIT_INLINE To with_bits_of(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

// AVX2 converts no 64-bit integers. So each half is set in the last bits of a power of two.
BURSTKIT_INLINE Lanes tick_steps(const std::int64_t* ticks) {
  using Part = Lanes::Part;
  using Bits = Pack<std::uint64_t, Lanes::kLanes>::Part;
  const auto earlier = Pack<std::int64_t, Lanes::kLanes>::load(ticks);
  const auto later = Pack<std::int64_t, Lanes::kLanes>::load(ticks + 1);
  return Lanes::each([&](int i) {
    const Bits step = with_bits_of<Bits>(later.part[i]) - with_bits_of<Bits>(earlier.part[i]);
    const Part high = with_bits_of<Part>(step >> 32 | with_bits_of<std::uint64_t>(0x1p84));
    const Part low = with_bits_of<Part>((step & 0xFFFFFFFFU) | with_bits_of<std::uint64_t>(0x1p52));
    return later.part[i] < earlier.part[i] ? Part{} - 1 : (high - (0x1p84 + 0x1p52)) + low;
  });
}

GapRange fill_from_ticks(const std::int64_t* ticks, long long n, double factor, double divisor,
                         double* gaps) {
  const auto some = [=](long long t) {
    const Lanes found = factor * tick_steps(ticks + t) / Lanes::all(divisor);
    found.store(gaps + t);
    return found;
  };
  return range_of(n, some, [=](long long t) {
    const auto step =
        static_cast<std::uint64_t>(ticks[t + 1]) - static_cast<std::uint64_t>(ticks[t]);
    return gaps[t] = factor * (ticks[t + 1] < ticks[t] ? -1 : static_cast<double>(step)) / divisor;
  });
}

BURSTKIT_INLINE void store_rounded(const Lanes& values, float* to) {
  using Floats = VectorOf<float, Lanes::kPartWidth>::Type;
  for (int i = 0; i < Lanes::kParts; ++i) {
#ifdef BURSTKIT_SCALAR
    const auto rounded = static_cast<Floats>(values.part[i]);
#else
    const auto rounded = __builtin_convertvector(values.part[i], Floats);
#endif
    memcpy(to + i * Lanes::kPartWidth, &rounded, sizeof rounded);
  }
}

GapRange round_with_line(const double* times, long long n, double factor, float* rounded,
                         double slope, double intercept, double* line) {
  const auto some = [=](long long t) {
    const Lanes found = Lanes::load(times + t + 1) - Lanes::load(times + t);
    store_rounded(factor * found, rounded + t);
#ifndef BURSTKIT_SCALAR
    __builtin_prefetch(times + t + kAhead);
#endif
    (slope * found + intercept).store(line + t);
    return found;
  };
  return range_of(n, some, [=](long long t) {
    const double gap = times[t + 1] - times[t];
    rounded[t] = static_cast<float>(factor * gap);
    line[t] = slope * gap + intercept;
    return gap;
  });
}

GapRange between(const double* times, long long n) {
  return range_of(
      n, [=](long long t) { return Lanes::load(times + t + 1) - Lanes::load(times + t); },
      [=](long long t) { return times[t + 1] - times[t]; });
}

GapRange range(const double* gaps, long long n) {
  return range_of(
      n, [=](long long t) { return Lanes::load(gaps + t); }, [=](long long t) { return gaps[t]; });
}

}  // namespace

const GapLoops kGapLoops = {fill, fill_from_ticks, round_with_line, between, range};

}  // namespace burstkit::simd::BURSTKIT_ISA
