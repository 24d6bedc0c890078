#include "simd/spikem_heat.hpp"

#include "simd/loops/spikem_lanes.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

constexpr float kLeastDamping = 1e-7F;  // less is lost in rounding
constexpr float kMostDamping = 1e10F;
constexpr float kQuickestRelief = 0.2F;  // the least share of the damping that a good step leaves
constexpr float kFirstGrowth = 4;        // of the damping, after a bad step
// The share of this step's promise that later ones are taken to keep. Less stops lanes sooner.
constexpr float kKeptPromise = 0.5F;
constexpr float kTiny = 1e-30F;

enum Coordinate : std::uint8_t {
  kCrowding,
  kStrength,
  kKick,
  kNoise,
  kAmplitude,
  kAngle,
  kBirth,
  kSize
};
constexpr Abreast ModelsAbreast::* kFields[kSize] = {
    &ModelsAbreast::crowding, &ModelsAbreast::strength,  &ModelsAbreast::kick,
    &ModelsAbreast::noise,    &ModelsAbreast::amplitude, &ModelsAbreast::angle_sine,
    &ModelsAbreast::birth};

// Truth is 1 or 0 in each lane, so that a product means "and".
BURSTKIT_INLINE Runners is_less(const Runners& a, const Runners& b) {
  return if_less(a, b, Runners::all(1), Runners{});
}
BURSTKIT_INLINE Runners where(const Runners& truth, const Runners& then, const Runners& otherwise) {
  return if_less(Runners{}, truth, then, otherwise);
}
BURSTKIT_INLINE void copy_where(const Runners& truth, const Abreast& from, Abreast& to) {
  where(truth, of(from), of(to)).store(to.lane);
}

// 1 where the products are finite.
Runners is_defined(const ProductsAbreast& products) {
  Runners trace{};
  for (int i = 0; i < kDualLanes; ++i) trace += of(products.at[i][i]);
  return is_less(trace, Runners::all(HUGE_VALF));
}

class Solver {
 public:
  Solver(const Course& course, Heat& heat) : course_(course), heat_(heat) {
    for (int i = 0; i < kSize; ++i) {
      lower_[i] = of(heat.lower.*kFields[i]);
      upper_[i] = of(heat.upper.*kFields[i]);
    }
  }

  int run() {
    kSpikemAbreastLoops.products(course_, heat_.models, false, current_);
    const Runners has_started = is_defined(current_);
    where(has_started, squares(current_), Runners::all(HUGE_VALF)).store(current_.at[0][0].lane);
    running_ = has_started;
    int evaluations = 1;
    for (int left = heat_.iterations; left > 0; --left) {
      const Runners predicted = propose();
      retire(left);
      if (running_.sum() == 0) break;
      kSpikemAbreastLoops.products(course_, trial_models_, left == 1, trial_);
      judge(predicted);
      ++evaluations;
    }
    (0.5F * squares(current_)).store(heat_.cost.lane);
    damping_.store(heat_.damping.lane);
    is_settled_.store(heat_.is_settled.lane);
    return evaluations;
  }

 private:
  static Runners squares(const ProductsAbreast& products) { return of(products.at[0][0]); }
  [[nodiscard]] Runners x(int i) const { return of(heat_.models.*kFields[i]); }
  [[nodiscard]] Runners gradient(int i) const { return of(current_.at[i + 1][0]); }
  [[nodiscard]] Runners curvature(int i, int j) const { return of(current_.at[i + 1][j + 1]); }

  // Fills trial_models_, and returns the fall in the squared error that the linear model predicts.
  Runners propose() {
    for (int i = 0; i < kSize; ++i) {
      scale_[i] = max(scale_[i], curvature(i, i));
      free_[i] = running_ * is_less({}, curvature(i, i)) * is_less(lower_[i], upper_[i]);
      hold_if_pressed(i, 0 - gradient(i));
    }
    for (bool blocked = true; blocked;) {
      solve();
      Runners newly_held{};
      for (int i = 0; i < kSize; ++i) newly_held += hold_if_pressed(i, step_[i]);
      blocked = newly_held.sum() > 0;
    }
    descent_ = {};
    for (int i = 0; i < kSize; ++i) descent_ -= step_[i] * gradient(i);
    move();
    Runners predicted{};
    for (int i = 0; i < kSize; ++i) {
      Runners slope = gradient(i) + 0.5F * curvature(i, i) * step_[i];
      for (int j = 0; j < i; ++j) slope += curvature(i, j) * step_[j];
      predicted -= slope * step_[i];
    }
    return 2 * predicted;
  }

  // Holds coordinate i where `way` leads out of the box. Returns where that is news.
  BURSTKIT_INLINE Runners hold_if_pressed(int i, const Runners& way) {
    if (i == kAngle) return {};
    const bool passes_zero = i == kAmplitude && course_.is_planar;
    const Runners one = Runners::all(1);
    const Runners may_fall = passes_zero ? one : is_less(lower_[i], x(i));
    const Runners may_move = if_less(way, {}, may_fall, where(way, is_less(x(i), upper_[i]), one));
    const Runners before = free_[i];
    free_[i] *= may_move;
    return before - free_[i];
  }

  // L D L' elimination. A lane that is not positive definite gets a step that `judge` refuses.
  void solve() {
    Runners factor[kSize][kSize];
    Runners pivots[kSize];
    Runners step[kSize];
#pragma GCC unroll 7
    for (int i = 0; i < kSize; ++i) {
      step[i] = 0 - gradient(i);
      Runners row[kSize];
      for (int j = 0; j <= i; ++j) row[j] = curvature(i, j);
      row[i] += damping_ * scale_[i];
#pragma GCC unroll 7
      for (int j = 0; j < i; ++j) {
        factor[i][j] = row[j] * pivots[j];
        for (int k = j + 1; k <= i; ++k) row[k] -= factor[k][j] * row[j];
        step[i] -= factor[i][j] * step[j];
      }
      pivots[i] = where(free_[i], 1 / row[i], {});
    }
#pragma GCC unroll 7
    for (int j = kSize - 1; j >= 0; --j) {
      step[j] *= pivots[j];
      for (int i = kSize - 1; i > j; --i) step[j] -= factor[i][j] * step[i];
      step_[j] = if_less(step[j] * step[j], Runners::all(HUGE_VALF), step[j], {});
    }
  }

  [[nodiscard]] Runners clipped(int i, const Runners& value) const {
    return min(max(value, lower_[i]), upper_[i]);
  }

  // Takes the step, and clips it to the box. Any smooth path that sets out along it will do, so the
  // kick and the angle take paths that need only a square root.
  void move() {
    Runners to[kSize];
    for (int i = 0; i < kSize; ++i) to[i] = clipped(i, x(i) + step_[i]);
    const Runners size = x(kKick) + course_.kick_scale;
    const Runners growth = step_[kKick] + root(1 + step_[kKick] * step_[kKick]);
    to[kKick] = clipped(kKick, x(kKick) + size * (growth - 1));
    const Runners grown = (to[kKick] + course_.kick_scale) / size;
    const Runners outward = step_[kAmplitude];
    const Runners sideways = step_[kAngle];
    for (int i = 0; i < kSize; ++i) step_[i] = to[i] - x(i);
    step_[kKick] = 0.5F * (grown - 1 / grown);
    step_[kAngle] = sideways;

    Runners ahead = Runners::all(1);
    const Runners level = 1 - 0.5F * x(kAmplitude);
    if (course_.is_planar) {
      // The cycle is level * (1 - radius * wave).
      step_[kAmplitude] = min(outward, upper_[kAmplitude] - x(kAmplitude));
      ahead = 0.5F * (x(kAmplitude) + step_[kAmplitude] / level) / level;
    }
    const Runners radius = root(ahead * ahead + sideways * sideways);
    if (course_.is_planar) {
      to[kAmplitude] = clipped(kAmplitude, 2 * radius / (1 + radius));
      const Runners boost = level / (1 - 0.5F * to[kAmplitude]);
      constexpr Coordinate kBoosted[] = {kStrength, kKick, kNoise};
      for (const Coordinate i : kBoosted) {
        to[i] = if_less(lower_[i], to[i], clipped(i, boost * to[i]), to[i]);
      }
    }
    if (course_.holds_shock) to[kKick] = course_.held_shock * to[kStrength];
    const Runners sine = of(heat_.models.angle_sine);
    const Runners cosine = of(heat_.models.angle_cosine);
    const Runners tiny = Runners::all(kTiny);
    to[kAngle] = if_less(tiny, radius, (sine * ahead + cosine * sideways) / radius, sine);
    if_less(tiny, radius, (cosine * ahead - sine * sideways) / radius, cosine)
        .store(trial_models_.angle_cosine.lane);
    for (int i = 0; i < kSize; ++i) to[i].store((trial_models_.*kFields[i]).lane);
  }

  // Stops the lanes that the steps left would not bring near the best.
  void retire(int steps_left) {
    const float best = lowest(min(squares(current_), Runners::all(2 * heat_.goal)));
    const Runners hope =
        squares(current_) - kKeptPromise * static_cast<float>(steps_left) * descent_;
    running_ *= 1 - is_less(Runners::all(heat_.margin * best), hope);
  }

  void judge(const Runners& predicted) {
    const Runners fall = squares(current_) - squares(trial_);
    const Runners is_sound = running_ * is_defined(trial_) * (1 - is_less(predicted, {}));
    const Runners change = max(max(fall, 0 - fall), predicted);
    const Runners is_flat = is_sound * (1 - is_less(heat_.tolerance * squares(current_), change));
    const Runners is_better = is_sound * is_less({}, fall);

    // Nielsen's rule: relax the damping by how well the linear model foretold the fall.
    const Runners excess = 2 * fall / (predicted + kTiny) - 1;
    const Runners relief = max(1 - excess * excess * excess, Runners::all(kQuickestRelief));
    const Runners damping = damping_ * where(is_better, relief, growth_);
    const Runners most = Runners::all(kMostDamping);
    damping_ = where(running_, min(max(damping, Runners::all(kLeastDamping)), most), damping_);
    growth_ = where(is_better, Runners::all(kFirstGrowth), min(2 * growth_, most));

    for (const auto field : kFields)
      copy_where(is_better, trial_models_.*field, heat_.models.*field);
    copy_where(is_better, trial_models_.angle_cosine, heat_.models.angle_cosine);
    for (int i = 0; i < kDualLanes; ++i) {
      for (int j = 0; j <= i; ++j) copy_where(is_better, trial_.at[i][j], current_.at[i][j]);
    }
    is_settled_ += is_flat;
    running_ -= is_flat;
  }

  const Course& course_;
  Heat& heat_;
  Runners lower_[kSize], upper_[kSize], scale_[kSize] = {}, free_[kSize], step_[kSize];
  Runners damping_ = of(heat_.damping), growth_ = Runners::all(kFirstGrowth);
  Runners running_{}, is_settled_{};
  Runners descent_{};  // the gradient times the step, before that is clipped
  ModelsAbreast trial_models_;
  ProductsAbreast current_, trial_;
};

int run(const Course& course, Heat& heat) { return Solver(course, heat).run(); }

}  // namespace

const SpikemHeatLoops kSpikemHeatLoops = {run};

}  // namespace burstkit::simd::BURSTKIT_ISA
