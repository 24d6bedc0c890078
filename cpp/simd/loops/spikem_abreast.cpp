#include "simd/spikem_abreast.hpp"

#include <math.h>  // NOLINT(modernize-deprecated-headers): only the C functions, see table.hpp

#include "simd/loops/pack.hpp"
#include "simd/loops/spikem_memory.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<float, kAbreast>;
static_assert(kAbreast == kDualLanes, "SketchMemory has the width of a dual");

enum Column : std::uint8_t {
  kResidual,
  kCrowding,
  kStrength,
  kKick,
  kNoise,
  kAmplitude,
  kAngle,
  kBirth,
  kGain,
  kDrain,
  kSpread,
  kScale  // the residual's slope along the count
};

struct Columns {
  Abreast* scratch;
  long long stride;

  [[nodiscard]] BURSTKIT_INLINE float* at(int column, int t) const {
    return scratch[column * stride + t].lane;
  }
  [[nodiscard]] BURSTKIT_INLINE Lanes get(int column, int t) const {
    return Lanes::load(at(column, t));
  }
  BURSTKIT_INLINE void set(int column, int t, const Lanes& value) const {
    value.store(at(column, t));
  }
};

// Leaves the counts in kResidual, the coefficients, and each derivative's push in its own column.
template <int Terms>
void run_counts(const ModelsAbreast& models, const DecayView<float>& decay, Columns columns) {
  const auto of = [](const Abreast& field) { return Lanes::load(field.lane); };
  const Lanes zero = Lanes::all(0);
  const Lanes one = Lanes::all(1);
  const Lanes crowding = of(models.crowding);
  const Lanes population = one / crowding;
  const Lanes half = 0.5F * of(models.amplitude);
  SketchMemory<float, Terms> memory(decay);
  Lanes uninformed = one;
  Lanes source = zero;
  Lanes was_born = zero;
  Lanes was_moved = zero;
  for (int t = 0; t < models.n; ++t) {
    const Lanes stimulus = source + memory.advance(source);
    const Lanes sine = Lanes::all(models.sine[t]);
    const Lanes cosine = Lanes::all(models.cosine[t]);
    const Lanes wave = one + sine * of(models.angle_cosine) + cosine * of(models.angle_sine);
    const Lanes turn = sine * of(models.angle_sine) - cosine * of(models.angle_cosine);
    const Lanes activity = t == 0 ? zero : one - half * wave;
    const Lanes drive = t == 0 ? zero : uninformed * stimulus + of(models.noise);
    const Lanes wanted = activity * drive;
    const Lanes left = uninformed * population;
    const auto unless_exhausted = [&](const Lanes& usual, const Lanes& last) {
      return if_less(wanted, left, usual, last);
    };
    const Lanes y = min(wanted, left);
    const Lanes live_activity = unless_exhausted(activity, zero);
    const Lanes live_drive = unless_exhausted(drive, zero);
    const Lanes exposure = activity * stimulus;
    columns.set(kResidual, t, y);
    columns.set(kGain, t, live_activity * uninformed);
    columns.set(kDrain, t, unless_exhausted(exposure * crowding, one));
    columns.set(kCrowding, t,
                population * unless_exhausted(exposure * (uninformed - one), zero - population));
    columns.set(kNoise, t, live_activity);
    columns.set(kAmplitude, t, -0.5F * wave * live_drive);
    columns.set(kAngle, t, half * turn * live_drive);
    uninformed = unless_exhausted(uninformed - crowding * wanted, zero);

    // The share of this tick that lies after the birth, and its slope along the birth.
    const Lanes age = static_cast<float>(t + 1) - of(models.birth);
    const Lanes born = min(max(age, zero), one);
    const Lanes moved = if_less(one, age, zero, if_less(zero, age, zero - one, zero));
    const Lanes kicked = born - was_born;
    const Lanes spread = born * of(models.strength);
    source = spread * y + kicked * of(models.kick);
    columns.set(kSpread, t, spread);
    columns.set(kStrength, t, born * y + models.held_shock * kicked);
    columns.set(kKick, t, kicked * of(models.kick_slope));
    columns.set(kBirth, t, moved * of(models.strength) * y + (moved - was_moved) * of(models.kick));
    was_born = born;
    was_moved = moved;
  }
}

void to_residuals(const Observations<float>& data, int n, Columns columns) {
  for (int t = 0; t < n; ++t) {
    Lanes value = columns.get(kResidual, t);
    Lanes slope = Lanes::all(1);
    if (data.loss != Loss::kLinear) {
      const Lanes shifted = max(value, Lanes::all(0)) + data.offset;
      float scaled[kAbreast];
      shifted.store(scaled);
      if (data.loss == Loss::kSqrt) {
        for (float& count : scaled) count = sqrtf(count);
      } else {
        for (float& count : scaled) count = logf(count);
      }
      value = Lanes::load(scaled);
      slope = data.loss == Loss::kSqrt ? 0.5F / value : 1 / shifted;
    }
    columns.set(kResidual, t, data.weight[t] * (value - data.target[t]));
    columns.set(kScale, t, data.weight[t] * slope);
  }
}

// Turns the pushes in these columns into the residual's derivatives. Each waits on its own last
// tick, so several share a pass. No lane is born before `first`.
template <int Terms, bool PushesSource, Column... Chosen>
void run_derivatives(const ModelsAbreast& models, int first, const DecayView<float>& decay,
                     Columns columns) {
  struct Derivative {
    Column column;
    Lanes total, source, state[Terms];
  };
  Derivative derivatives[] = {{Chosen, {}, {}, {}}...};
  Lanes ratio[Terms];
  Lanes weight[Terms];
  for (int k = 0; k < Terms; ++k) {
    ratio[k] = Lanes::all(decay.far_ratio[k]);
    weight[k] = Lanes::all(decay.far_weight[k]);
  }
  for (int t = 0; t < first && !PushesSource; ++t) {
    for (auto& [column, total, source, state] : derivatives) {
      const Lanes slope = columns.get(column, t) - columns.get(kDrain, t) * total;
      total += slope;
      columns.set(column, t, columns.get(kScale, t) * slope);
    }
  }
  for (int t = first, n = models.n; t < n; ++t) {
#pragma GCC unroll 4
    for (auto& [column, total, source, state] : derivatives) {
      Lanes older = weight[0] * state[0];
      for (int k = 1; k < Terms; ++k) older += weight[k] * state[k];
      for (int k = 0; k < Terms; ++k) state[k] = ratio[k] * state[k] + source;
      const Lanes push = columns.get(column, t);
      const Lanes drained = (PushesSource ? Lanes::all(0) : push) - columns.get(kDrain, t) * total;
      const Lanes slope = drained + columns.get(kGain, t) * (older + source);
      total += slope;
      source = columns.get(kSpread, t) * slope;
      if (PushesSource) source += push;
      columns.set(column, t, columns.get(kScale, t) * slope);
    }
  }
}

// A short row of the triangle and a long one, which together fill the registers.
template <int Short>
void sum_rows(int n, Columns columns, Abreast* gram) {
  constexpr int kLong = kDualLanes - 1 - Short;
  Lanes shorter[Short + 1];
  Lanes longer[kLong + 1];
  for (auto& sum : shorter) sum = Lanes::all(0);
  for (auto& sum : longer) sum = Lanes::all(0);
  for (int t = 0; t < n; ++t) {
    for (int j = 0; j <= Short; ++j) shorter[j] += columns.get(Short, t) * columns.get(j, t);
    for (int j = 0; j <= kLong; ++j) longer[j] += columns.get(kLong, t) * columns.get(j, t);
  }
  for (int j = 0; j <= Short; ++j) shorter[j].store(gram[Short * kDualLanes + j].lane);
  for (int j = 0; j <= kLong; ++j) longer[j].store(gram[kLong * kDualLanes + j].lane);
}

template <int Terms>
void fill_columns(const ModelsAbreast& models, const DecayView<float>& decay,
                  const Observations<float>& data, Columns columns) {
  const int n = models.n;
  run_counts<Terms>(models, decay, columns);
  to_residuals(data, n, columns);
  auto earliest = static_cast<float>(n - 1);
  for (const float birth : models.birth.lane) earliest = birth < earliest ? birth : earliest;
  const auto first = static_cast<int>(earliest);
  const auto is_wanted = [&](int column) { return models.wanted[column - kCrowding]; };
  run_derivatives<Terms, true, kStrength, kKick, kBirth>(models, first, decay, columns);
  run_derivatives<Terms, false, kCrowding, kNoise>(models, first, decay, columns);
  if (is_wanted(kAmplitude) || is_wanted(kAngle)) {
    run_derivatives<Terms, false, kAmplitude, kAngle>(models, first, decay, columns);
  }
  for (int column = kCrowding; column <= kBirth; ++column) {
    if (!is_wanted(column)) memset(columns.at(column, 0), 0, sizeof(Abreast) * n);
  }
}

void gram(const ModelsAbreast& models, const DecayView<float>& decay,
          const Observations<float>& data, Abreast* scratch, int stride, Abreast* out) {
  const Columns columns{scratch, stride};
  if (decay.n_far == kShortSketchTerms) {
    fill_columns<kShortSketchTerms>(models, decay, data, columns);
  } else {
    fill_columns<kMediumSketchTerms>(models, decay, data, columns);
  }
  sum_rows<0>(models.n, columns, out);
  sum_rows<1>(models.n, columns, out);
  sum_rows<2>(models.n, columns, out);
  sum_rows<3>(models.n, columns, out);
}

}  // namespace

const SpikemAbreastLoops kSpikemAbreastLoops = {gram};

}  // namespace burstkit::simd::BURSTKIT_ISA
