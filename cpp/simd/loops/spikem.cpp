// The recurrence of simd/spikem.hpp, for values alone and for values with their derivatives.
#include "simd/spikem.hpp"

#include <math.h>  // NOLINT(modernize-deprecated-headers): only the C functions, see table.hpp

#include "simd/loops/pack.hpp"
#include "simd/loops/spikem_memory.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double, kDualLanes>;

constexpr int kTicksPerPoll = 256;

BURSTKIT_INLINE void poll_now_and_then(Poll poll, int calls, const DecayView<double>& decay) {
  if (calls % kTicksPerPoll == kTicksPerPoll - 1) {
    poll.report(poll.cancel, static_cast<long long>(kTicksPerPoll) * (decay.n_near + decay.n_far));
  }
}

void values(const SpikeModel<double>& model, const DecayView<double>& decay, double* scratch,
            Poll poll, double* out) {
  ValueMemory memory(decay, model.n, scratch);
  const double crowding = model.crowding.lane[0];
  const double population = 1 / crowding;
  const double kick = model.first_kick.lane[0];
  double uninformed = 1;
  double source = model.birth == 0 ? kick : 0;
  memset(out, 0, sizeof(double) * model.n);
  for (int t = 1; t < model.n; ++t) {
    const double stimulus = t > model.birth ? source + memory.advance(source) : 0;
    const double cycle = model.level.lane[0] + model.on_sine.lane[0] * model.sine[t] +
                         model.on_cosine.lane[0] * model.cosine[t];
    const double y = cycle > 0 ? cycle * (uninformed * stimulus + model.noise.lane[0]) : 0;
    if (!(y < uninformed * population)) {
      out[t] = uninformed > 0 ? uninformed * population : 0;
      return;
    }
    out[t] = y;
    uninformed -= crowding * y;
    source = model.strength.lane[0] * y;
    if (t == model.birth) source += kick;
    poll_now_and_then(poll, t, decay);
  }
}

// One tick after another on duals. Each value is also carried as a plain number, since reading it
// back out of lane 0 would lengthen the chain of dependent operations.
class Recurrence {
 public:
  BURSTKIT_INLINE Recurrence(const SpikeModel<double>& model, Dual<double>* rows)
      : model_(model),
        rows_(rows),
        crowding_(model.crowding.lane[0]),
        population_(1 / crowding_),
        crowding_slopes_(slopes(model.crowding)),
        drain_(crowding_ * Lanes::load(kSlopeLanes)) {}

  // `older(source, its value)` is a memory's advance.
  template <class Older>
  BURSTKIT_INLINE void run(Older older) {
    Lanes(Lanes::all(0)).store(rows_[0].lane);
    for (int t = 1; t <= model_.birth; ++t) {
      if (!step<false>(t, Lanes::all(0), 0)) return;
    }
    Lanes source = spread(model_.first_strength.lane[0], slopes(model_.first_strength)) +
                   Lanes::load(model_.first_kick.lane);
    double source_value = source[0];
    const double strength = model_.strength.lane[0];
    const Lanes strength_slopes = slopes(model_.strength);
    for (int t = model_.birth + 1; t < model_.n; ++t) {
      const Lanes rest = older(source, source_value);
      if (!step<true>(t, source + rest, source_value + rest[0])) return;
      source = spread(strength, strength_slopes);
      source_value = strength * y_value_;
      if (t == model_.birth + 1) {
        source += Lanes::load(model_.late_kick.lane);
        source_value += model_.late_kick.lane[0];
      }
    }
  }

 private:
  static constexpr double kSlopeLanes[kDualLanes] = {0, 1, 1, 1, 1, 1, 1, 1};

  static BURSTKIT_INLINE Lanes slopes(const Dual<double>& dual) {
    return Lanes::load(dual.lane) * Lanes::load(kSlopeLanes);
  }

  [[nodiscard]] BURSTKIT_INLINE Lanes spread(double strength, const Lanes& strength_slopes) const {
    return strength * y_ + y_value_ * strength_slopes;
  }

  // Returns false once the population is used up, with the remaining rows filled.
  template <bool Born>
  BURSTKIT_INLINE bool step(int t, const Lanes& stimulus, double stimulus_value) {
    const Lanes cycle = Lanes::load(model_.level.lane) +
                        model_.sine[t] * Lanes::load(model_.on_sine.lane) +
                        model_.cosine[t] * Lanes::load(model_.on_cosine.lane);
    const Lanes noise = Lanes::load(model_.noise.lane);
    const double drive = Born ? uninformed_ * stimulus_value + model_.noise.lane[0] : noise[0];
    y_value_ = cycle[0] * drive;
    if (!(y_value_ < uninformed_ * population_)) {
      exhaust(t);
      return false;
    }
    const Lanes drive_slopes =
        Born ? uninformed_ * stimulus + (stimulus_value * uninformed_slopes_ + noise) : noise;
    y_ = cycle[0] * drive_slopes + drive * (cycle * Lanes::load(kSlopeLanes));
    y_.store(rows_[t].lane);
    uninformed_ -= crowding_ * y_value_;
    uninformed_slopes_ = (uninformed_slopes_ - y_value_ * crowding_slopes_) - drain_ * y_;
    return true;
  }

  BURSTKIT_INLINE void exhaust(int t) {
    const double left = uninformed_ * population_;
    (population_ * (uninformed_slopes_ - left * crowding_slopes_)).store(rows_[t].lane);
    rows_[t].lane[0] = left;
    memset(rows_ + t + 1, 0, sizeof(Dual<double>) * (model_.n - t - 1));
  }

  const SpikeModel<double> model_;
  Dual<double>* rows_;
  double crowding_, population_;
  Lanes crowding_slopes_, drain_;
  double uninformed_ = 1, y_value_ = 0;
  Lanes uninformed_slopes_ = Lanes::all(0), y_ = Lanes::all(0);
};

void duals(const SpikeModel<double>& model, const DecayView<double>& decay,
           const DecayView<double>* slope, double* scratch, Poll poll, Dual<double>* rows) {
  static constexpr double kLastLane[kDualLanes] = {0, 0, 0, 0, 0, 0, 0, 1};
  DualMemory memory(decay, model.n, scratch);
  ValueMemory along_exponent(slope != nullptr ? *slope : decay, model.n,
                             scratch + static_cast<long long>(model.n + decay.n_far) * kDualLanes);
  int calls = 0;
  Recurrence(model, rows).run([&](const Lanes& source, double value) {
    poll_now_and_then(poll, calls++, decay);
    const Lanes rest = memory.advance(source);
    return slope != nullptr ? rest + along_exponent.advance(value) * Lanes::load(kLastLane) : rest;
  });
}

void sketch(const SpikeModel<double>& model, const DecayView<double>& decay, Dual<double>* rows) {
  SketchMemory memory(decay);
  Recurrence(model, rows).run([&](const Lanes& source, double) { return memory.advance(source); });
}

void to_residuals(const Observations<double>& data, int n, Dual<double>* rows) {
  static constexpr double kFirstLane[kDualLanes] = {1};
  const Lanes first = Lanes::load(kFirstLane);
  const double* target = data.target;
  const double* weight = data.weight;
  if (data.loss == Loss::kLinear) {
    for (int t = 0; t < n; ++t) {
      (weight[t] * (Lanes::load(rows[t].lane) - target[t] * first)).store(rows[t].lane);
    }
    return;
  }
  for (int t = 0; t < n; ++t) {
    const double y = rows[t].lane[0];
    const double shifted = (y > 0 ? y : 0) + data.offset;
    const double scaled = data.loss == Loss::kSqrt ? sqrt(shifted) : log(shifted);
    const auto slope = data.loss == Loss::kSqrt ? 0.5 / scaled : 1 / shifted;
    (weight[t] * slope * Lanes::load(rows[t].lane)).store(rows[t].lane);
    rows[t].lane[0] = weight[t] * (scaled - target[t]);
  }
}

void gram(const Observations<double>& data, int n, Dual<double>* rows, Dual<double>* out) {
  to_residuals(data, n, rows);
  // As many rows of the result per pass as fit in eight registers.
  constexpr int kRows = kDualLanes / Lanes::kParts;
  for (int top = 0; top < kDualLanes; top += kRows) {
    Lanes sums[kRows];
    for (auto& sum : sums) sum = Lanes::all(0);
    for (int t = 0; t < n; ++t) {
      const Lanes row = Lanes::load(rows[t].lane);
      for (int i = 0; i < kRows; ++i) sums[i] += rows[t].lane[top + i] * row;
    }
    for (int i = 0; i < kRows; ++i) sums[i].store(out[top + i].lane);
  }
}

}  // namespace

const SpikemLoops kSpikemLoops = {values, duals, sketch, gram};

}  // namespace burstkit::simd::BURSTKIT_ISA
