#include "simd/deltaspot_screen.hpp"

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;

constexpr double kCounting[] = {0, 1, 2, 3, 4, 5, 6, 7};

// Each lane follows a shock that starts one tick after its neighbour's.
void score_pulses(const Ticks& path, const Future& future, const int* widths, int n_widths,
                  int stride, double* slope, double* size) {
  for (int start = 0; start < path.n - 1; start += Lanes::kLanes) {
    Lanes di = Lanes::all(0);
    Lanes dv = di;
    Lanes product = di;
    Lanes squares = di;
    for (int k = 0, t = start + 1; k < n_widths && t < path.n; ++t) {
      const auto at = [t](const double* values) { return Lanes::load(values + t); };
      const Lanes next = at(path.keep) * di + (at(path.crowd) * dv + at(path.push));
      const Lanes effect = at(path.now) * next - at(path.before) * di;
      dv = path.delta * di + path.stay * dv;
      di = next;
      product += effect * at(path.residual);
      squares += effect * effect;
      // The last tick cuts every wider shock short.
      while (k < n_widths && (t - start == widths[k] || t == path.n - 1)) {
        const long long out = static_cast<long long>(k++) * stride + start;
        (0.0 - product - at(future.on_i) * di - at(future.on_v) * dv).store(slope + out);
        (squares + di * (at(future.ii) * di + 2.0 * at(future.iv) * dv) + at(future.vv) * dv * dv)
            .store(size + out);
      }
    }
  }
}

// The best saving in each lane so far, and its phase.
struct Leaders {
  Lanes saving = Lanes::all(0);
  Lanes phase = Lanes::all(0);

  BURSTKIT_INLINE void offer(const Lanes& savings, const Lanes& phases) {
    phase = if_less(saving, savings, phases, phase);
    saving = max(savings, saving);
  }
  [[nodiscard]] BURSTKIT_INLINE BestPhase best() const {
    int top = 0;
    for (int lane = 1; lane < Lanes::kLanes; ++lane) top = saving[lane] > saving[top] ? lane : top;
    return {saving[top], static_cast<int>(phase[top])};
  }
};

// Each lane is a phase.
void fold(const Folding& folding, BestPhase& shared, BestPhase& free) {
  const Folding in = folding;
  const Lanes zero = Lanes::all(0);
  Leaders shared_leaders;
  Leaders free_leaders;
  for (int phase = 0; phase < in.phases; phase += Lanes::kLanes) {
    const Lanes phases = Lanes::load(kCounting) + phase;
    Lanes slope = zero, size = zero, gain = zero, best_shared = zero, best_free = zero;
    for (int k = in.turns - 1; k >= 0; --k) {
      const int t = in.firsts[k] + phase;
      if (t >= in.n - 1) continue;
      const Lanes own_size = Lanes::load(in.size + t);
      slope += Lanes::load(in.slope + t);
      size += own_size;
      gain += if_less(zero, own_size, Lanes::load(in.gain + t) - in.price, zero);
      const Lanes rise = if_less(Lanes::all(in.last_phases[k]), phases, zero, max(slope, zero));
      best_shared = max(rise * rise / size, best_shared);  // which passes over 0 / 0
      best_free = max(if_less(zero, rise, gain, zero), best_free);
    }
    shared_leaders.offer(best_shared, phases);
    free_leaders.offer(best_free, phases);
  }
  shared = shared_leaders.best();
  free = free_leaders.best();
}

}  // namespace

const ScreenLoops kScreenLoops = {score_pulses, fold};

}  // namespace burstkit::simd::BURSTKIT_ISA
