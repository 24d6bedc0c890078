#include "simd/spikem_abreast.hpp"

#include "simd/loops/spikem_lanes.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

// Ticks go through all the passes this many at a time, so that they stay in the first cache.
constexpr int kStretch = 48;

// Those that can be other than 0 lie together, both before the birth and without a cycle.
enum Column : std::uint8_t {
  kAmplitude,
  kAngle,
  kResidual,
  kCrowding,
  kNoise,
  kStrength,
  kKick,
  kBirth
};
constexpr Column kInOrderOfProducts[kDualLanes] = {kResidual, kCrowding,  kStrength, kKick,
                                                   kNoise,    kAmplitude, kAngle,    kBirth};

// A column holds first a derivative's push, and then the derivative, less a constant factor.
struct Tick {
  Runners column[kDualLanes];
  Runners gain, drain, spread;
};

// The sources so far, under the sketch of the decay.
template <int Terms>
struct Past {
  Runners latest, older[Terms];

  // Returns the stimulus. The caller then sets `latest`.
  BURSTKIT_INLINE Runners advance(const Runners* weight, const Runners* ratio) {
    Runners sum = weight[0] * older[0];
    for (int k = 1; k < Terms; ++k) sum += weight[k] * older[k];
    for (int k = 0; k < Terms; ++k) older[k] = ratio[k] * older[k] + latest;
    return sum + latest;
  }
};

// Adds up the products of Size columns: a short row of the triangle and a long one to a pass.
template <int Size, int Short = 0>
void add_products(const Tick* ticks, int count, int first, Runners (*sums)[kDualLanes]) {
  constexpr int kLong = Size - 1 - Short;
  Runners shorter[Short + 1];
  Runners longer[kLong + 1];
#pragma GCC unroll 8
  for (int j = 0; j <= Short; ++j) shorter[j] = sums[first + Short][first + j];
#pragma GCC unroll 8
  for (int j = 0; j <= kLong; ++j) longer[j] = sums[first + kLong][first + j];
  for (int i = 0; i < count; ++i) {
    const Runners* row = ticks[i].column + first;
    for (int j = 0; j <= Short; ++j) shorter[j] += row[Short] * row[j];
    for (int j = 0; j <= kLong; ++j) longer[j] += row[kLong] * row[j];
  }
#pragma GCC unroll 8
  for (int j = 0; j <= kLong; ++j) sums[first + kLong][first + j] = longer[j];
  if constexpr (Short < kLong) {
#pragma GCC unroll 8
    for (int j = 0; j <= Short; ++j) sums[first + Short][first + j] = shorter[j];
  }
  if constexpr (Short + 1 < kLong) add_products<Size, Short + 1>(ticks, count, first, sums);
}

// Turns counts into residuals, and scales the derivatives to suit.
void to_residuals(const Observations<float>& data, int first, int count, Tick* ticks) {
  for (int i = 0; i < count; ++i) {
    Runners value = ticks[i].column[kResidual];
    const float weight = data.weight[first + i];
    Runners slope = Runners::all(weight);
    if (data.loss != Loss::kLinear) {
      const Runners shifted = max(value, Runners{}) + data.offset;
      const bool is_root = data.loss == Loss::kSqrt;
      value = is_root ? root(shifted) : lane_by_lane(shifted, [](float y) { return logf(y); });
      slope = slope / (is_root ? value + value : shifted);
    }
    for (Runners& column : ticks[i].column) column *= slope;
    ticks[i].column[kResidual] = weight * (value - data.target[first + i]);
  }
}

template <int Terms>
class Sketch {
 public:
  Sketch(const Course& course, const ModelsAbreast& models)
      : course_(course),
        models_(models),
        first_birth_(static_cast<int>(lowest(of(models.birth)))),
        all_born_(static_cast<int>(-lowest(0 - of(models.birth))) + 2) {
    for (int k = 0; k < Terms; ++k) {
      ratio_[k] = Runners::all(course.decay.far_ratio[k]);
      weight_[k] = Runners::all(course.decay.far_weight[k]);
    }
  }

  void sum(bool cost_only, Runners (*sums)[kDualLanes]) {
    for (int first = 0, count = 0; first < course_.n; first += count) {
      const bool is_born = first >= first_birth_;
      count = (is_born ? course_.n : first_birth_) - first;
      count = count < kStretch ? count : kStretch;
      if (is_born) {
        run_counts<true>(first, count);
      } else {
        run_counts<false>(first, count);
      }
      if (!cost_only) run_derivatives(is_born, count);
      if (!course_.is_unweighted) to_residuals(course_.data, first, count, ticks_);
      if (cost_only) {
        add_products<1>(ticks_, count, kResidual, sums);
      } else if (!is_born) {
        add_products<kNoise + 1>(ticks_, count, 0, sums);
      } else if (course_.has_cycle) {
        add_products<kDualLanes>(ticks_, count, 0, sums);
      } else {
        add_products<kDualLanes - kResidual>(ticks_, count, kResidual, sums);
      }
    }
  }

 private:
  struct Derivative {
    Past<Terms> past;
    Runners total;
  };

  // Leaves the coefficients, the pushes, and the counts in kCrowding and, less a plain target, in
  // kResidual.
  template <bool Born>
  void run_counts(int first, int count) {
    const Runners zero{};
    const Runners one = Runners::all(1);
    const Runners crowding = of(models_.crowding);
    const Runners half = 0.5F * of(models_.amplitude);
    const Runners level = one - half;
    const Runners trough = course_.is_planar ? zero : one;
    Past<Terms> past = past_;
    Runners left = left_;
    for (int i = 0; i < count; ++i) {
      const int t = first + i;
      Tick& tick = ticks_[i];
      const float sine = course_.sine[t];
      const float cosine = course_.cosine[t];
      const Runners wave = sine * of(models_.angle_cosine) + cosine * of(models_.angle_sine);
      const Runners turn = cosine * of(models_.angle_cosine) - sine * of(models_.angle_sine);
      const Runners activity = level - half * wave;
      const Runners exposure = Born ? crowding * past.advance(weight_, ratio_) : zero;
      const Runners drive = Born ? left * exposure + of(models_.noise) : of(models_.noise);
      const Runners wanted = activity * drive;
      const Runners limit = t == 0 ? zero : left;
      const Runners y = min(wanted, limit);
      const Runners live_activity = if_less(wanted, limit, activity, zero);
      const Runners live_drive = if_less(wanted, limit, drive, zero);
      tick.column[kResidual] = course_.is_unweighted ? y - course_.data.target[t] : y;
      tick.column[kCrowding] = y;
      tick.column[kNoise] = live_activity;
      tick.column[kAmplitude] = (wave + trough) * live_drive;
      tick.column[kAngle] = turn * live_drive;
      tick.drain = if_less(wanted, limit, activity * exposure, one);
      tick.gain = live_activity * crowding * left;
      left -= y;
      if (Born && t < all_born_) {
        past.latest = source_near_birth(t, y, tick);
        continue;
      }
      tick.spread = Born ? of(models_.strength) : zero;
      tick.column[kStrength] = Born ? y : zero;
      tick.column[kKick] = tick.column[kBirth] = zero;
      past.latest = tick.spread * y;
    }
    past_ = past;
    left_ = left;
  }

  // A birth between two ticks is a blend of both.
  BURSTKIT_INLINE Runners source_near_birth(int t, const Runners& y, Tick& tick) {
    const Runners zero{};
    const Runners one = Runners::all(1);
    // The share of this tick that lies after the birth, and its slope along the birth.
    const Runners age = static_cast<float>(t + 1) - of(models_.birth);
    const Runners born = min(max(age, zero), one);
    const Runners moved = if_less(one, age, zero, if_less(zero, age, zero - one, zero));
    const Runners kicked = born - was_born_;
    tick.spread = born * of(models_.strength);
    tick.column[kStrength] = born * y + course_.held_shock * kicked;
    tick.column[kKick] = kicked;
    tick.column[kBirth] =
        moved * of(models_.strength) * y + (moved - was_moved_) * of(models_.kick);
    was_born_ = born;
    was_moved_ = moved;
    return tick.spread * y + kicked * of(models_.kick);
  }

  void run_derivatives(bool is_born, int count) {
    if (is_born) {
      if (course_.has_cycle) run_pair<kAmplitude, kAngle>(count);
      run_pair<kStrength, kBirth>(count);
      run_pair<kNoise, kKick>(count);
      return;
    }
    Runners totals[] = {derivatives_[kAmplitude].total, derivatives_[kAngle].total,
                        derivatives_[kNoise].total};
    for (int i = 0; i < count; ++i) {
      Tick& tick = ticks_[i];
      // The drain is 1 once the population has run out, and 0 until then.
      const auto drain = [&](Column along, Runners& total) {
        tick.column[along] -= tick.drain * total;
        total += tick.column[along];
      };
      drain(kAmplitude, totals[0]);
      drain(kAngle, totals[1]);
      drain(kNoise, totals[2]);
      tick.column[kCrowding] -= of(models_.noise) * tick.column[kNoise];
    }
    derivatives_[kAmplitude].total = totals[0];
    derivatives_[kAngle].total = totals[1];
    derivatives_[kNoise].total = totals[2];
  }

  // Each derivative waits on its own last tick, so two share a pass.
  template <Column First, Column Second>
  void run_pair(int count) {
    Derivative first = derivatives_[First];
    Derivative second = derivatives_[Second];
    for (int i = 0; i < count; ++i) {
      step<First>(first, ticks_[i]);
      step<Second>(second, ticks_[i]);
      if constexpr (First == kNoise) {
        Runners* column = ticks_[i].column;
        column[kCrowding] -= of(models_.noise) * column[kNoise] + of(models_.kick) * column[kKick];
      }
    }
    derivatives_[First] = first;
    derivatives_[Second] = second;
  }

  template <Column Along>
  BURSTKIT_INLINE void step(Derivative& derivative, Tick& tick) const {
    constexpr bool kPushesSource = Along >= kStrength;
    const Runners push = tick.column[Along];
    const Runners drained = tick.drain * derivative.total;
    const Runners stimulus = derivative.past.advance(weight_, ratio_);
    const Runners slope =
        kPushesSource ? tick.gain * stimulus - drained : tick.gain * stimulus + (push - drained);
    derivative.total += slope;
    derivative.past.latest = kPushesSource ? tick.spread * slope + push : tick.spread * slope;
    tick.column[Along] = slope;
  }

  const Course course_;
  const ModelsAbreast models_;
  int first_birth_, all_born_;
  Runners ratio_[Terms], weight_[Terms];
  Past<Terms> past_{};
  Runners left_ = 1 / of(models_.crowding), was_born_{}, was_moved_{};
  Derivative derivatives_[kDualLanes] = {};
  Tick ticks_[kStretch];
};

void add_pull(Pull pull, Column column, const Runners& value, const Runners& slope,
              Runners (*sums)[kDualLanes]) {
  const Runners gap = value - pull.centre;
  sums[kResidual][kResidual] += pull.weight * gap * gap;
  (column < kResidual ? sums[kResidual][column] : sums[column][kResidual]) +=
      pull.weight * gap * slope;
  sums[column][column] += pull.weight * slope * slope;
}

void products(const Course& course, const ModelsAbreast& models, bool cost_only,
              ProductsAbreast& out) {
  Runners sums[kDualLanes][kDualLanes] = {};
  if (course.decay.n_far == kRoughSketchTerms) {
    Sketch<kRoughSketchTerms>(course, models).sum(cost_only, sums);
  } else {
    Sketch<kFineSketchTerms>(course, models).sum(cost_only, sums);
  }
  const Runners one = Runners::all(1);
  if (course.log_crowding.weight > 0) {
    const Runners logarithm = lane_by_lane(of(models.crowding), [](float x) { return logf(x); });
    add_pull(course.log_crowding, kCrowding, logarithm, 0 - one, sums);
  }
  add_pull(course.strength, kStrength, of(models.strength), one, sums);
  add_pull(course.amplitude, kAmplitude, of(models.amplitude), -2 * one, sums);

  const Runners half = 0.5F * of(models.amplitude);
  Runners factor[kDualLanes] = {{}, {}, one, -1 / of(models.crowding), one, one, {}, one};
  if (!course.holds_shock) factor[kKick] = of(models.kick) + course.kick_scale;
  if (course.has_cycle) {
    factor[kAmplitude] = course.is_planar ? 0.5F / (half - 1) : -0.5F * one;
    factor[kAngle] = course.is_planar ? half - 1 : 0 - half;
  }
#pragma GCC unroll 8
  for (int i = 0; i < kDualLanes; ++i) {
#pragma GCC unroll 8
    for (int j = 0; j <= i; ++j) {
      const Column a = kInOrderOfProducts[i];
      const Column b = kInOrderOfProducts[j];
      ((a < b ? sums[b][a] : sums[a][b]) * factor[a] * factor[b]).store(out.at[i][j].lane);
    }
  }
}

}  // namespace

const SpikemAbreastLoops kSpikemAbreastLoops = {products};

}  // namespace burstkit::simd::BURSTKIT_ISA
