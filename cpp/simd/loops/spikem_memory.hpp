// Three ways to keep the running convolution of past sources with lag^-p. Each has one method:
// advance(source) returns what all earlier sources give at the next tick, where they have lags of
// 2 and more, and then remembers `source`. Leaving lag 1 to the caller keeps the sum off the chain
// of operations that each tick must wait for.
#pragma once

#include "simd/loops/pack.hpp"
#include "simd/spikem.hpp"

namespace burstkit::simd::BURSTKIT_ISA {

// Plain numbers, with lags and exponentials across the lanes.
class ValueMemory {
 public:
  // History grows downwards from scratch + n, so that it lines up with the weights.
  ValueMemory(const DecayView<double>& decay, int n, double* scratch)
      : decay_(decay), newest_(scratch + n), state_(scratch + n + 2 * kDecayPadding) {
    memset(newest_, 0, sizeof(double) * (decay.n_far + 3 * kDecayPadding));
  }

  BURSTKIT_INLINE double advance(double source) {
    // Loading a vector across a fresh store would stall, so the latest lags go one at a time.
    double latest = 0;
    for (int i = kLatest - 1; i >= 0; --i) latest += decay_.near[i + 2] * newest_[i];
    Lanes sum = Lanes::all(0);
    const int reach = count_ < decay_.n_near - 1 ? count_ : decay_.n_near - 1;
    for (int i = kLatest; i < reach; i += Lanes::kLanes) {
      sum += Lanes::load(decay_.near + i + 2) * Lanes::load(newest_ + i);
    }
    if (count_ >= decay_.n_near) {
      const Lanes leaving = Lanes::all(newest_[decay_.n_near - 1]);
      for (int k = 0; k < decay_.n_far; k += Lanes::kLanes) {
        const Lanes state = Lanes::load(decay_.far_ratio + k) * Lanes::load(state_ + k) + leaving;
        state.store(state_ + k);
        sum += Lanes::load(decay_.far_weight + k) * state;
      }
    }
    *--newest_ = source;
    ++count_;
    return sum.sum() + latest;
  }

 private:
  using Lanes = Pack<double, 4 * kWidth<double>>;
  static constexpr int kLatest = 7;

  DecayView<double> decay_;
  double* newest_;
  double* state_;
  int count_ = 0;
};

// Duals. Older sources are summed for a block of coming ticks at once, which loads each only once.
class DualMemory {
 public:
  using Lanes = Pack<double, kDualLanes>;

  DualMemory(const DecayView<double>& decay, int n, double* scratch)
      : decay_(decay), history_(reinterpret_cast<Dual<double>*>(scratch)), state_(history_ + n) {
    memset(state_, 0, sizeof(Dual<double>) * decay.n_far);
  }

  BURSTKIT_INLINE Lanes advance(const Lanes& source) {
    const int within = count_ % kBlock;
    if (within == 0) sum_block();
    Lanes sum = Lanes::load(ahead_[within].lane);
    for (int back = within; back > 0; --back) {
      sum += decay_.near[back + 1] * Lanes::load(history_[count_ - back].lane);
    }
    source.store(history_[count_++].lane);
    return sum;
  }

 private:
  static constexpr int kBlock = Lanes::kParts == 1 ? 8 : Lanes::kParts == 2 ? 4 : 2;

  BURSTKIT_INLINE void sum_block() {
    Lanes sums[kBlock];
    for (auto& sum : sums) sum = Lanes::all(0);
    const int oldest = count_ + 1 > decay_.n_near ? count_ + 1 - decay_.n_near : 0;
    for (int s = oldest; s < count_; ++s) {
      const Lanes source = Lanes::load(history_[s].lane);
      const double* weight = decay_.near + (count_ + 1 - s);
      for (int j = 0; j < kBlock; ++j) sums[j] += weight[j] * source;
    }
    if (decay_.n_far > 0 && count_ + kBlock > decay_.n_near) add_far(sums);
    for (int j = 0; j < kBlock; ++j) sums[j].store(ahead_[j].lane);
  }

  // Needs n_near > kBlock, so that the sources that leave during this block are already known.
  BURSTKIT_INLINE void add_far(Lanes* sums) {
    Lanes leaving[kBlock];
    for (int j = 0; j < kBlock; ++j) {
      const int s = count_ + j - decay_.n_near;
      leaving[j] = s < 0 ? Lanes::all(0) : Lanes::load(history_[s].lane);
    }
    for (int k = 0; k < decay_.n_far; ++k) {
      Lanes state = Lanes::load(state_[k].lane);
      const double ratio = decay_.far_ratio[k];
      const double weight = decay_.far_weight[k];
      for (int j = 0; j < kBlock; ++j) {
        state = ratio * state + leaving[j];
        sums[j] += weight * state;
      }
      state.store(state_[k].lane);
    }
  }

  DecayView<double> decay_;
  Dual<double>* history_;
  Dual<double>* state_;
  Dual<double> ahead_[kBlock] = {};
  int count_ = 0;
};

// Duals under a sketch of the decay. Needs n_near == 1.
class SketchMemory {
 public:
  using Lanes = Pack<double, kDualLanes>;

  explicit SketchMemory(const DecayView<double>& decay) {
    for (int k = 0; k < kLongSketchTerms; ++k) {
      ratio_[k] = Lanes::all(decay.far_ratio[k]);
      weight_[k] = Lanes::all(decay.far_weight[k]);
      state_[k] = Lanes::all(0);
    }
  }

  BURSTKIT_INLINE Lanes advance(const Lanes& source) {
    Lanes even = weight_[0] * state_[0];
    Lanes odd = weight_[1] * state_[1];
    for (int k = 2; k < kLongSketchTerms; k += 2) {
      even += weight_[k] * state_[k];
      odd += weight_[k + 1] * state_[k + 1];
    }
    for (int k = 0; k < kLongSketchTerms; ++k) state_[k] = ratio_[k] * state_[k] + source;
    return even + odd;
  }

 private:
  Lanes ratio_[kLongSketchTerms], weight_[kLongSketchTerms], state_[kLongSketchTerms];
};

}  // namespace burstkit::simd::BURSTKIT_ISA
