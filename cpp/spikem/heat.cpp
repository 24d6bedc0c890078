#include "spikem/heat.hpp"

#include <algorithm>
#include <array>

namespace burstkit::spikem {
namespace {

constexpr float kLeastDamping = 1e-7F;  // less is lost in rounding
constexpr float kMostDamping = 1e10F;

class Heat {
 public:
  Heat(Objective& objective, const Box& box, Candidate* const* candidates, int count)
      : objective_(objective), box_(box), candidates_(candidates), count_(count) {
    for (int i = 0; i < kCoordinates; ++i) {
      lower_[i] = static_cast<float>(box.lower[i]);
      upper_[i] = static_cast<float>(box.upper[i]);
      movable_[i] = box.lower[i] < box.upper[i];
      scale_[i].setZero();
    }
    for (int lane = 0; lane < simd::kAbreast; ++lane) {
      const Candidate& candidate = *candidates[lane < count ? lane : 0];
      const Point x = candidate.x.cwiseMax(box.lower).cwiseMin(box.upper);
      for (int i = 0; i < kCoordinates; ++i) x_[i][lane] = static_cast<float>(x[i]);
      damping_[lane] = static_cast<float>(std::min(candidate.summary.damping, 1.0));
    }
  }

  void run(int iterations, float tolerance) {
    objective_.sketch_abreast(x_, movable_, current_);
    const Lanes size = current_.size();
    for (int lane = 0; lane < simd::kAbreast; ++lane) {
      stops_[lane] =
          lane < count_ && std::isfinite(size[lane]) ? Stop::kIterations : Stop::kUndefinedStart;
    }
    const auto is_running = [](Stop stop) { return stop == Stop::kIterations; };
    for (int step = 0; step < iterations && std::any_of(stops_.begin(), stops_.end(), is_running);
         ++step) {
      const Lanes predicted = propose();
      objective_.sketch_abreast(trial_x_, movable_, trial_);
      judge(predicted, tolerance);
    }
    for (int lane = 0; lane < count_; ++lane) report(lane, *candidates_[lane]);
  }

 private:
  // Fills trial_x_, and returns the fall in cost that the linear model predicts.
  Lanes propose() {
    PointsAbreast free;
    PointsAbreast step;
    for (int i = 0; i < kCoordinates; ++i) {
      scale_[i] = scale_[i].max(current_.curvature(i, i));
      free[i] = (current_.curvature(i, i) > 0).cast<float>();
      hold_if_pressed(i, -current_.gradient(i), free[i]);
    }
    for (bool blocked = true; blocked;) {
      solve(free, step);
      blocked = false;
      for (int i = 0; i < kCoordinates; ++i) blocked |= hold_if_pressed(i, step[i], free[i]);
    }
    Lanes predicted = Lanes::Zero();
    for (int i = 0; i < kCoordinates; ++i) {
      const Lanes moved = x_[i] + step[i];
      trial_x_[i] = moved.isFinite().select(moved, x_[i]).max(lower_[i]).min(upper_[i]);
      step[i] = trial_x_[i] - x_[i];
      Lanes slope = current_.gradient(i) + 0.5F * current_.curvature(i, i) * step[i];
      for (int j = 0; j < i; ++j) slope += current_.curvature(i, j) * step[j];
      predicted -= slope * step[i];
    }
    return predicted;
  }

  // Holds coordinate i where `direction` leads out of the box. Returns whether that is news.
  bool hold_if_pressed(int i, const Lanes& direction, Lanes& free) const {
    const Lanes before = free;
    for (int lane = 0; lane < simd::kAbreast; ++lane) {
      const float way = direction[lane];
      const float room = way < 0 ? x_[i][lane] - lower_[i] : upper_[i] - x_[i][lane];
      free[lane] = room <= 0 && way != 0 ? 0 : before[lane];
    }
    return free.sum() < before.sum();
  }

  // L D L' elimination. A lane that is not positive definite gets a step that `judge` refuses.
  void solve(const PointsAbreast& free, PointsAbreast& step) const {
    Lanes factor[kCoordinates][kCoordinates];
    PointsAbreast pivots;
    for (int i = 0; i < kCoordinates; ++i) {
      for (int j = 0; j <= i; ++j) factor[i][j] = current_.curvature(i, j) * free[i] * free[j];
      factor[i][i] += damping_ * scale_[i] + (1 - free[i]);
      step[i] = -current_.gradient(i) * free[i];
    }
    for (int j = 0; j < kCoordinates; ++j) {
      pivots[j] = 1 / factor[j][j];
      for (int k = j + 1; k < kCoordinates; ++k) {
        const Lanes multiple = factor[k][j] * pivots[j];
        for (int i = k; i < kCoordinates; ++i) factor[i][k] -= multiple * factor[i][j];
        step[k] -= multiple * step[j];
      }
    }
    for (int j = kCoordinates - 1; j >= 0; --j) {
      for (int i = j + 1; i < kCoordinates; ++i) step[j] -= factor[i][j] * step[i];
      step[j] *= pivots[j];
    }
  }

  void judge(const Lanes& predicted, float tolerance) {
    const Lanes size = trial_.size();
    for (int lane = 0; lane < count_; ++lane) {
      if (stops_[lane] != Stop::kIterations) continue;
      const float cost = current_.cost()[lane];
      const float fall = cost - trial_.cost()[lane];
      const bool is_sound = predicted[lane] >= 0 && std::isfinite(size[lane]);
      if (is_sound && std::max(std::abs(fall), predicted[lane]) <= tolerance * cost) {
        stops_[lane] = Stop::kCost;
      }
      if (is_sound && fall > 0) {
        accept(lane, fall / predicted[lane]);
      } else {
        damping_[lane] = std::min(damping_[lane] * growth_[lane], kMostDamping);
        growth_[lane] = std::min(2 * growth_[lane], kMostDamping);
      }
    }
  }

  void accept(int lane, float agreement) {
    for (int i = 0; i < kCoordinates; ++i) x_[i][lane] = trial_x_[i][lane];
    current_.copy_lane(trial_, lane);
    const float excess = 2 * agreement - 1;
    damping_[lane] =
        std::max(damping_[lane] * std::max(1.0F / 3, 1 - excess * excess * excess), kLeastDamping);
    growth_[lane] = 2;
  }

  void report(int lane, Candidate& candidate) const {
    for (int i = 0; i < kCoordinates; ++i) {
      const float x = x_[i][lane];
      candidate.x[i] = x <= lower_[i] ? box_.lower[i] : x >= upper_[i] ? box_.upper[i] : x;
    }
    const bool is_defined = stops_[lane] != Stop::kUndefinedStart;
    candidate.summary.cost = is_defined ? current_.cost()[lane] : HUGE_VAL;
    candidate.summary.damping = damping_[lane];
    candidate.summary.stop = stops_[lane];
  }

  Objective& objective_;
  const Box& box_;
  Candidate* const* candidates_;
  int count_;
  std::array<float, kCoordinates> lower_{}, upper_{};
  std::array<bool, kCoordinates> movable_{};
  std::array<Stop, simd::kAbreast> stops_{};
  PointsAbreast x_, trial_x_, scale_;
  Lanes damping_, growth_ = Lanes::Constant(2);
  EquationsAbreast current_, trial_;
};

}  // namespace

void run_heat(Objective& objective, const Box& box, Candidate* const* candidates, int count,
              int iterations, double cost_tolerance) {
  Heat(objective, box, candidates, count).run(iterations, static_cast<float>(cost_tolerance));
}

}  // namespace burstkit::spikem
