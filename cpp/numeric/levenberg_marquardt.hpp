// Minimises cost(x) = |r(x)|^2 / 2 subject to lower <= x <= upper.
//
// Each step solves (J'J + damping * D) step = -J'r over the variables that the gradient does not
// press against a bound, and clips the result to the box. D is the running maximum of diag(J'J),
// so steps do not depend on the units of x. Equal bounds hold a variable fixed.
//
// A problem is any callable `bool(const Vector& x, NormalEquations<Size>& out)` that fills `out`
// from its analytic Jacobian, or returns false where it is undefined. All memory is taken in the
// constructor.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "numeric/damped_solve.hpp"

namespace burstkit {

template <int Size>
struct NormalEquations {
  explicit NormalEquations(Eigen::Index size = Size) : gradient(size), curvature(size, size) {}

  double cost = 0;
  Eigen::Matrix<double, Size, 1> gradient;      // J'r
  Eigen::Matrix<double, Size, Size> curvature;  // J'J, both triangles
};

enum class Stop : std::uint8_t {
  kCost,
  kGradient,
  kStep,
  kIterations,
  kOutOfReach,
  kUndefinedStart
};

inline const char* stop_name(Stop stop) {
  switch (stop) {
    case Stop::kCost:
      return "cost_tolerance";
    case Stop::kGradient:
      return "gradient_tolerance";
    case Stop::kStep:
      return "step_tolerance";
    case Stop::kIterations:
      return "max_iterations";
    case Stop::kOutOfReach:
      return "out_of_reach";
    case Stop::kUndefinedStart:
      break;
  }
  return "undefined_start";
}

struct SolverOptions {
  int max_iterations = 200;
  double cost_tolerance = 1e-10;      // actual and predicted fall <= tolerance * cost
  double gradient_tolerance = 1e-10;  // every free |J_i'r| <= tolerance * |J_i| |r|
  double step_tolerance = 1e-12;      // every |step_i| <= tolerance * (|x_i| + tolerance)
  double damping = 1e-3;              // at the first step
  // Give up once the cost would stay above `goal` even if every step that is left gained as much as
  // this one promises.
  double goal = HUGE_VAL;
};

struct SolverSummary {
  double cost = 0;
  double damping = 0;  // pass it back in the options to resume
  int iterations = 0;
  Stop stop = Stop::kIterations;

  [[nodiscard]] bool converged() const {
    return stop == Stop::kCost || stop == Stop::kGradient || stop == Stop::kStep;
  }
};

template <int Size = Eigen::Dynamic>
class LevenbergMarquardt {
 public:
  using Vector = Eigen::Matrix<double, Size, 1>;

  LevenbergMarquardt(const Vector& lower, const Vector& upper)
      : lower_(lower),
        upper_(upper),
        scale_(lower.size()),
        free_(lower.size()),
        step_(lower.size()),
        trial_x_(lower.size()),
        solve_(lower.size()),
        current_(lower.size()),
        trial_(lower.size()) {}

  template <class Problem>
  SolverSummary minimize(Problem&& problem, Vector& x, const SolverOptions& options) {
    x = x.cwiseMax(lower_).cwiseMin(upper_);
    if (!evaluate(problem, x, current_)) {
      return {HUGE_VAL, options.damping, 0, Stop::kUndefinedStart};
    }
    SolverSummary summary{current_.cost, options.damping, 0, Stop::kIterations};
    scale_.setZero();
    double growth = 2;
    // Residuals that have shrunk to rounding: with a singular Jacobian no other test would fire.
    const double negligible = 1e-32 * current_.cost;
    while (summary.iterations < options.max_iterations) {
      if (!choose_free_variables(x, options.gradient_tolerance)) {
        return stopped(summary, Stop::kGradient);
      }
      ++summary.iterations;
      if (propose(x, summary.damping)) {
        const int steps_left = options.max_iterations - summary.iterations + 1;
        if (current_.cost + steps_left * descent_ / 2 > options.goal) {
          return stopped(summary, Stop::kOutOfReach);
        }
        const double tolerance = options.step_tolerance;
        if ((step_.array().abs() <= tolerance * (x.array().abs() + tolerance)).all()) {
          return stopped(summary, Stop::kStep);
        }
        const double predicted = predicted_fall();
        if (predicted > 0 && evaluate(problem, trial_x_, trial_)) {
          const double fall = current_.cost - trial_.cost;
          const bool flat =
              std::max(std::abs(fall), predicted) <= options.cost_tolerance * current_.cost;
          if (fall > 0) accept(x, fall / predicted, summary);
          if (flat || current_.cost <= negligible) return stopped(summary, Stop::kCost);
          if (fall > 0) {
            growth = 2;
            continue;
          }
        }
      }
      summary.damping = std::min(summary.damping * growth, kMaxDamping);
      growth = std::min(2 * growth, kMaxDamping);
    }
    return summary;
  }

  // The normal equations at the point that `minimize` returned.
  [[nodiscard]] const NormalEquations<Size>& equations() const { return current_; }

 private:
  static constexpr double kMinDamping = 1e-15;
  static constexpr double kMaxDamping = 1e100;

  static SolverSummary stopped(SolverSummary summary, Stop stop) {
    summary.stop = stop;
    return summary;
  }

  template <class Problem>
  static bool evaluate(Problem& problem, const Vector& x, NormalEquations<Size>& out) {
    return problem(x, out) && std::isfinite(out.cost + out.gradient.sum() + out.curvature.trace());
  }

  // Returns whether any free variable still has a gradient worth following.
  bool choose_free_variables(const Vector& x, double tolerance) {
    bool slope = false;
    for (Eigen::Index i = 0; i < x.size(); ++i) {
      const double gradient = current_.gradient[i];
      const double curvature = current_.curvature(i, i);
      const bool pressed = gradient > 0 ? x[i] <= lower_[i] : x[i] >= upper_[i];
      const bool free = !pressed && curvature > 0 && lower_[i] < upper_[i];
      free_[i] = free ? 1 : 0;
      scale_[i] = std::max(scale_[i], curvature);
      slope |= free && gradient * gradient > tolerance * tolerance * curvature * 2 * current_.cost;
    }
    return slope;
  }

  // Fills trial_x_ and step_. A variable that would leave the box from its edge is frozen and the
  // step solved again, since clipping alone would spoil the other variables' moves.
  bool propose(const Vector& x, double damping) {
    for (bool blocked = true; blocked;) {
      if (!solve_(current_.curvature, current_.gradient, damping, scale_, free_, step_))
        return false;
      blocked = false;
      for (Eigen::Index i = 0; i < x.size(); ++i) {
        if ((step_[i] < 0 && x[i] <= lower_[i]) || (step_[i] > 0 && x[i] >= upper_[i])) {
          free_[i] = 0;
          blocked = true;
        }
      }
    }
    descent_ = step_.dot(current_.gradient);
    trial_x_ = (x + step_).cwiseMax(lower_).cwiseMin(upper_);
    step_ = trial_x_ - x;
    return true;
  }

  [[nodiscard]] double predicted_fall() const {
    const auto& curvature = current_.curvature;
    if constexpr (Size ==
                  Eigen::Dynamic) {  // it is symmetric, and long columns are quicker to read
      return -step_.dot(current_.gradient + 0.5 * curvature.transpose().lazyProduct(step_));
    } else {
      return -step_.dot(current_.gradient + 0.5 * curvature.lazyProduct(step_));
    }
  }

  // Nielsen's rule: relax the damping by how well the linear model foretold the fall.
  void accept(Vector& x, double agreement, SolverSummary& summary) {
    x = trial_x_;
    std::swap(current_, trial_);
    const double excess = 2 * agreement - 1;
    summary.cost = current_.cost;
    summary.damping =
        std::max(summary.damping * std::max(1.0 / 3, 1 - excess * excess * excess), kMinDamping);
  }

  Vector lower_, upper_, scale_, free_, step_, trial_x_;
  double descent_ = 0;  // the gradient times the step, before that is clipped
  DampedSolve<Size> solve_;
  NormalEquations<Size> current_, trial_;
};

}  // namespace burstkit
