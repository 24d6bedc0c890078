#include "simd/explain.hpp"

#include "simd/loops/exp.hpp"
#include "simd/loops/log.hpp"
#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
using Row = Pack<double, kPeakLanes>;

constexpr double kOffsets[] = {0, 1, 2, 3, 4, 5, 6, 7};

// A peak's shape at consecutive ticks, and the terms that its derivatives share.
struct PeakTerms {
  BURSTKIT_INLINE PeakTerms(const PeakShape& shape, int first)
      : x(Lanes::load(kOffsets) + (first - shape.centre)) {
    const Lanes one = Lanes::all(1);
    const Lanes distance = max(x, 0.0 - x);
    sharpness = distance / (distance + shape.roundness);
    rate = by_side(Lanes::all(1 / shape.rise), Lanes::all(1 / shape.fall));
    age = distance * sharpness * rate;
    stretch = by_side(one, 1.0 + shape.tail * age);
    exponent = by_side(age, log_ratio(stretch, one) * (1 / shape.tail));
    value = shape.height * decayed(exponent);
  }

  [[nodiscard]] BURSTKIT_INLINE Lanes by_side(const Lanes& before, const Lanes& after) const {
    return if_less(x, Lanes::all(0), before, after);
  }

  Lanes x, sharpness, rate, age, stretch, exponent, value;
};

void peak(const PeakShape& shape, int first, int count, double* out) {
  for (int i = 0; i < count; i += Lanes::kLanes) PeakTerms(shape, first + i).value.store(out + i);
}

void peak_lanes(const PeakShape& shape, int first, int count, const double* scale, double* lanes) {
  const Lanes zero = Lanes::all(0);
  for (int i = 0; i < count; i += Lanes::kLanes) {
    const PeakTerms at(shape, first + i);
    const Lanes lift = at.value * Lanes::load(scale + i);
    const Lanes share = lift / (1.0 + lift);
    const Lanes pull = share / at.stretch;
    const Lanes slope = pull * at.rate * at.sharpness;
    const Lanes outward = slope * (2.0 - at.sharpness);
    const Lanes longer = pull * at.age;
    double rows[kPeakLanes][Lanes::kLanes];
    share.store(rows[kLogHeight]);
    at.by_side(zero - outward, outward).store(rows[kCentre]);
    at.by_side(longer, zero).store(rows[kLogRise]);
    at.by_side(zero, longer).store(rows[kLogFall]);
    ((share * at.exponent - longer) * (1 / shape.tail)).store(rows[kTail]);
    (slope * at.sharpness * shape.roundness).store(rows[kLogRoundness]);
    zero.store(rows[kJump]);
    log_ratio(1.0 + lift, Lanes::all(1)).store(rows[kEffect]);
    for (int tick = 0; tick < Lanes::kLanes; ++tick) {
      for (int j = 0; j < kPeakLanes; ++j) lanes[(i + tick) * kPeakLanes + j] = rows[j][tick];
    }
  }
}

// One filter whitens all the lanes at once.
void products(const double* lanes, int count, const double* gains, double memory,
              const double* scores, PeakProducts& out) {
  Row level = Row::all(0);
  Row transient = level;
  Row scored = level;
  Row whitened[kPeakLanes];
  for (Row& row : whitened) row = level;
  for (int t = 0; t < count; ++t, gains += 3) {
    const Row value = Row::load(lanes + t * kPeakLanes);
    const Row error = value - level - transient;
    level += gains[0] * error;
    transient = memory * transient + gains[1] * error;
    scored += scores[t] * value;
    double weighted[kPeakLanes];
    (gains[2] * error).store(weighted);
    for (int j = 0; j < kPeakLanes; ++j) whitened[j] += weighted[j] * error;
  }
  for (int j = 0; j < kPeakLanes; ++j) whitened[j].store(out.whitened[j]);
  scored.store(out.scores);
  level.store(out.level);
  transient.store(out.transient);
}

void log_one_plus(const double* in, int count, double* out) {
  for (int i = 0; i < count; i += Lanes::kLanes) {
    log_ratio(1.0 + Lanes::load(in + i), Lanes::all(1)).store(out + i);
  }
}

void scan(const Bank& bank, const double* scores, int count, double* sums, double* highest,
          double* lowest) {
  const int stride = count + kExplainPadding;
  double* const rises = sums;
  double* const falls = sums + kBankScales * stride;
  double before[kBankScales] = {};
  double after[kBankScales] = {};
  for (int t = 0, back = count - 1; t < count; ++t, --back) {
    for (int k = 0; k < kBankScales; ++k) {
      rises[k * stride + t] = before[k];
      before[k] = bank.keeps[k] * (before[k] + scores[t]);
      falls[k * stride + back] = after[k] = bank.keeps[k] * after[k] + scores[back];
    }
  }
  for (int t = 0; t < count; t += Lanes::kLanes) {
    Lanes high = Lanes::all(0);
    Lanes low = high;
    for (int i = 0; i < kBankScales; ++i) {
      const Lanes rise = Lanes::load(rises + i * stride + t);
      for (int j = 0; j < kBankScales; ++j) {
        const Lanes product = (rise + Lanes::load(falls + j * stride + t)) * bank.norms[i][j];
        high = max(high, product);
        low = min(low, product);
      }
    }
    high.store(highest + t);
    low.store(lowest + t);
  }
}

}  // namespace

const ExplainLoops kExplainLoops = {peak, peak_lanes, products, log_one_plus, scan};

}  // namespace burstkit::simd::BURSTKIT_ISA
