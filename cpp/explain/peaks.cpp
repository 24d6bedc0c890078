#include "explain/peaks.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "explain/edges.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::explain {
namespace {

using simd::kCentre;
using simd::kEffect;
using simd::kJump;
using simd::kLogFall;
using simd::kLogHeight;
using simd::kLogRise;
using simd::kLogRoundness;
using simd::kPeakLanes;
using simd::kTail;
using Vector = Eigen::Matrix<double, kEffect, 1>;

// Bounds, and a Gaussian prior that settles what the data leave open.
struct Belief {
  double lowest, highest, mean, deviation;
};

constexpr Belief kHeightBelief{-7, 30, 0, 10};
constexpr double kWidest = 5;  // as a logarithm of ticks; a slower spike is left to the waves
constexpr Belief kRiseBelief{-3.5, kWidest, -0.7, 2};
constexpr Belief kFallBelief{-3.5, kWidest, 0.5, 2};
// From exponential to a power law of exponent 0.7. A heavier tail is a new level.
constexpr Belief kTailBelief{0.01, 1.4, 0.4, 0.4};
constexpr Belief kDipTailBelief{0.01, 0.01, 0.01, 1};
constexpr Belief kRoundnessBelief{-3, kWidest, -2, 3};
// The most that a dip may have of each, as a share of the longest box.
constexpr double kDipFlankShare = 0.25;
constexpr double kDipRoundnessShare = 1.85;
constexpr double kLargestJump = 30;
// The centre's prior deviation: this, and a share of the shape's width.
constexpr double kCentreDeviation = 0.4;
constexpr double kCentreDeviationPerWidth = 2;

constexpr int kShortestWindow = 12;
constexpr int kLongestWindow = 768;
constexpr double kGainLeftOut = 0.25;  // in nats, by the tail beyond the window
constexpr int kMostWindows = 3;
constexpr int kMostIterations = 30;
// The solver's tolerance is relative, so the cost is kept positive and about this large.
constexpr double kCostFloor = 100;
constexpr double kCostTolerance = 2e-4;
constexpr double kFirstDamping = 0.03;

Vector variables_of(const Event& event) {
  const PeakShape& shape = event.shape;
  return {std::log(shape.height), shape.centre, std::log(shape.rise),
          std::log(shape.fall),   shape.tail,   std::log(shape.roundness),
          event.jump.size};
}

PeakShape shape_of(const Vector& x) {
  return {std::exp(x[kLogHeight]), x[kCentre], std::exp(x[kLogRise]),
          std::exp(x[kLogFall]),   x[kTail],   std::exp(x[kLogRoundness])};
}

}  // namespace

Range PeakFitter::window_for(const PeakShape& shape) const {
  const background::Noise noise = view_.scene.background.typical_noise();
  const int centre = static_cast<int>(std::lround(shape.centre));
  const auto effect = [&](int age) { return std::log1p(peak_at(shape, centre + age)); };
  int after = kShortestWindow;
  for (; after < kLongestWindow; after *= 2) {
    const double variance = noise.wander * after + noise.scatter() / after;
    const double left = effect(after);
    if (left < effect(0) / 2 && square(left - effect(2 * after)) < kGainLeftOut * variance) break;
  }
  const int before = std::min(centre - peak_range(shape).first, kLongestWindow);
  return Range{centre - before - kShortestWindow / 2, centre + after}.within(view_.range);
}

void PeakFitter::prepare(const Event& event) {
  const Scene& scene = view_.scene;
  scale_.assign(window_.size() + simd::kExplainPadding, 1);
  lanes_.resize(scale_.size() * kPeakLanes);
  for (int t = window_.first; event.sign > 0 && t < window_.last; ++t) {
    scale_[t - window_.first] =
        (event.follows_cycle ? 1 : scene.unseasonal[t]) / (1 + scene.lift[t]);
  }
}

void PeakFitter::evaluate(const Event& event, const Vector& x, NormalEquations<kVariables>& out) {
  const auto& loops = BURSTKIT_ACTIVE_LOOPS(kExplainLoops);
  const background::Smoother& smoother = view_.smoother;
  const int count = window_.size();
  loops.peak_lanes(shape_of(x), window_.first, count, scale_.data(), lanes_.data());
  if (event.jump.ticks.size() > 0) {
    for (int i = std::max(event.jump.ticks.first - window_.first, 0); i < count; ++i) {
      lanes_[i * kPeakLanes + kJump] = 1;
      lanes_[i * kPeakLanes + kEffect] += x[kJump];
    }
  }
  static_assert(sizeof(background::Gain) == 3 * sizeof(double));
  const int first = view_.at(window_.first);
  simd::PeakProducts sums;
  loops.products(lanes_.data(), count, reinterpret_cast<const double*>(&smoother.gains[first]),
                 smoother.memory, &smoother.scores[first], sums);

  using Lanes = Eigen::Matrix<double, kPeakLanes, 1>;
  const Eigen::Map<const Lanes> held(&lanes_[(count - 1) * kPeakLanes]);
  const Lanes level = held - Eigen::Map<const Lanes>(sums.level);
  const Lanes transient = -Eigen::Map<const Lanes>(sums.transient);
  const background::StateForm& later = smoother.information[first + count];
  Eigen::Map<Eigen::Matrix<double, kPeakLanes, kPeakLanes>> products(&sums.whitened[0][0]);
  products +=
      level.lazyProduct((later.level * level + later.cross * transient).transpose()) +
      transient.lazyProduct((later.cross * level + later.transient * transient).transpose());
  const Lanes scores = event.sign * (Eigen::Map<const Lanes>(sums.scores) +
                                     smoother.step_scores[first + count] * held);
  out.cost = products(kEffect, kEffect) / 2 - scores[kEffect];
  out.gradient = (products.col(kEffect) - scores).head<kVariables>();
  out.curvature = products.topLeftCorner<kVariables, kVariables>();
}

Event PeakFitter::fit(const Event& start) {
  if (!variables_of(start).allFinite()) return {};
  Event event = start;
  const background::Smoother& smoother = view_.smoother;
  window_ = window_for(event.shape);
  for (int round = 0; round < kMostWindows; ++round) {
    prepare(event);
    const double width = std::min(event.shape.rise, event.shape.fall);
    const double jump = event.jump.ticks.size() > 0 ? kLargestJump : 0;
    const Belief beliefs[kVariables] = {
        kHeightBelief,
        {window_.first - 0.0, window_.last - 1.0, std::round(event.shape.centre),
         kCentreDeviation + kCentreDeviationPerWidth * width},
        kRiseBelief,
        kFallBelief,
        event.sign > 0 ? kTailBelief : kDipTailBelief,
        kRoundnessBelief,
        {-jump, jump, 0, kLargestJump}};
    Vector lower;
    Vector upper;
    for (int j = 0; j < kVariables; ++j) {
      lower[j] = beliefs[j].lowest;
      upper[j] = beliefs[j].highest;
    }
    if (event.sign < 0) {
      const double longest = longest_box(view_.scene.background);
      upper[kLogRise] = upper[kLogFall] = std::log(kDipFlankShare * longest);
      upper[kLogRoundness] = std::log(kDipRoundnessShare * longest);
    }
    double floor = kCostFloor;
    for (int i = view_.at(window_.first); i < view_.at(window_.last); ++i) {
      floor += square(smoother.errors[i]) * smoother.gains[i].precision / 2;
    }
    const auto cost = [&](const Vector& x, NormalEquations<kVariables>& out) {
      evaluate(event, x, out);
      out.cost += floor;
      for (int j = 0; j < kVariables; ++j) {
        const double weight = 1 / square(beliefs[j].deviation);
        out.cost += weight * square(x[j] - beliefs[j].mean) / 2;
        out.gradient[j] += weight * (x[j] - beliefs[j].mean);
        out.curvature(j, j) += weight;
      }
      return true;
    };
    SolverOptions options;
    options.max_iterations = kMostIterations;
    options.cost_tolerance = kCostTolerance;
    options.damping = kFirstDamping;
    LevenbergMarquardt<kVariables> solver(lower, upper);
    Vector x = variables_of(event);
    event.gain = floor - solver.minimize(cost, x, options).cost;
    event.shape = shape_of(x);
    event.jump.size = x[kJump];
    event.curvature = solver.equations().curvature;
    event.reach = window_;
    const Range needed = window_for(event.shape);
    if (needed.first >= window_.first - 2 && needed.last <= window_.last + kShortestWindow / 2)
      break;
    window_ = {std::min(needed.first, window_.first), std::max(needed.last, window_.last)};
  }
  event.tick = static_cast<int>(std::lround(event.shape.centre));
  return event;
}

Event PeakFitter::with_jump(const Event& spike, double worth) {
  window_ = spike.reach;
  int onset = spike.tick;
  const double half = std::sqrt(1 + peak_at(spike.shape, spike.tick)) - 1;  // half the effect
  while (onset > window_.first && peak_at(spike.shape, onset - 1) > half) --onset;
  if (onset == window_.first) return {};
  Event event = spike;
  event.jump = {{onset, onset + 1}, 0, 0};
  prepare(event);
  NormalEquations<kVariables> equations;
  evaluate(event, variables_of(event), equations);
  // The slope for the jump, against what the other variables cannot do in its place.
  const auto shared = equations.curvature.col(kJump).head<kJump>();
  const double information =
      equations.curvature(kJump, kJump) -
      shared.dot(spike.curvature.topLeftCorner<kJump, kJump>().ldlt().solve(shared));
  if (!(square(equations.gradient[kJump]) > 2 * worth * information)) return {};
  event = fit(event);
  event.jump.gain = event.gain - spike.gain;
  return event;
}

double total_spread(const Event& peak, int n) {
  const Range range = peak_range(peak.shape).within({0, n});
  // So small a scale makes the effect linear in the shape.
  const Values scale(range.size() + simd::kExplainPadding, 1e-6 / peak.shape.height);
  Values lanes(scale.size() * kPeakLanes);
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops)
      .peak_lanes(peak.shape, range.first, range.size(), scale.data(), lanes.data());
  const Eigen::Map<const Eigen::Matrix<double, kPeakLanes, Eigen::Dynamic>> ticks(
      lanes.data(), kPeakLanes, range.size());
  Vector slopes = ticks.rowwise().sum().head<kEffect>();
  slopes /= slopes[kLogHeight];
  if (peak.sign < 0) slopes[kTail] = 0;
  return std::sqrt(std::max(slopes.dot(peak.curvature.ldlt().solve(slopes)), 0.0));
}

}  // namespace burstkit::explain
