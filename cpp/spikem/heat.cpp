#include "spikem/heat.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"
#include "simd/spikem_heat.hpp"

namespace burstkit::spikem {
namespace {

// The sketch only ranks candidates, so its tolerances are loose. Tighter ones cost iterations.
constexpr double kGradientTolerance = 1e-4;
constexpr double kStepTolerance = 1e-6;

using simd::ModelsAbreast;

// All but the angle, which has no bounds.
void put(const Point& x, int lane, ModelsAbreast& models) {
  models.crowding.lane[lane] = static_cast<float>(x[kCrowding]);
  models.strength.lane[lane] = static_cast<float>(x[kStrength]);
  models.kick.lane[lane] = static_cast<float>(kick_at(x[kLogKick]));
  models.noise.lane[lane] = static_cast<float>(x[kNoise]);
  models.amplitude.lane[lane] = static_cast<float>(x[kAmplitude]);
  models.birth.lane[lane] = static_cast<float>(x[kExtra]);
}

void put_model(const Point& x, const simd::Course& course, int lane, ModelsAbreast& models) {
  put(x, lane, models);
  if (course.holds_shock) models.kick.lane[lane] = course.held_shock * models.strength.lane[lane];
  models.angle_sine.lane[lane] = std::sin(static_cast<float>(x[kAngle]));
  models.angle_cosine.lane[lane] = std::cos(static_cast<float>(x[kAngle]));
}

ModelsAbreast in_all_lanes(const Point& x, float angle_sine) {
  ModelsAbreast models{};
  put(x, 0, models);
  models.angle_sine.lane[0] = angle_sine;
  for (simd::Abreast* field : {&models.crowding, &models.strength, &models.kick, &models.noise,
                               &models.amplitude, &models.angle_sine, &models.birth}) {
    std::fill_n(field->lane + 1, simd::kAbreast - 1, field->lane[0]);
  }
  return models;
}

// A coordinate on a bound comes back as that bound, whatever single precision made of it.
Point point_in(const simd::Heat& heat, int lane, const Box& box) {
  const ModelsAbreast& models = heat.models;
  Point x;
  const auto take = [&](Coordinate i, simd::Abreast ModelsAbreast::* field) {
    const float value = (models.*field).lane[lane];
    x[i] = value <= (heat.lower.*field).lane[lane]   ? box.lower[i]
           : value >= (heat.upper.*field).lane[lane] ? box.upper[i]
           : i == kLogKick                           ? log_kick(value)
                                                     : value;
  };
  take(kCrowding, &ModelsAbreast::crowding);
  take(kStrength, &ModelsAbreast::strength);
  take(kLogKick, &ModelsAbreast::kick);
  take(kNoise, &ModelsAbreast::noise);
  take(kAmplitude, &ModelsAbreast::amplitude);
  x[kAngle] = box.is_free(kAngle)
                  ? std::atan2(models.angle_sine.lane[lane], models.angle_cosine.lane[lane])
                  : box.lower[kAngle];
  x[kExtra] = models.birth.lane[lane];
  return x;
}

bool is_planar(const Objective& objective, const Box& box) {
  return !objective.is_long() && !objective.has_priors() && box.is_free(kAmplitude) &&
         box.is_free(kAngle) && box.is_free(kStrength) &&
         (box.is_free(kNoise) || box.upper[kNoise] == 0);
}

void run_heats(Objective& objective, const SearchSpace& space,
               const std::vector<Candidate*>& runners, const Leg& leg) {
  const Box box = space.with_any_birth();
  simd::Course course = objective.course(leg.detail);
  course.is_planar = is_planar(objective, box);
  simd::Heat heat{};
  heat.lower = in_all_lanes(box.lower, 0);
  heat.upper = in_all_lanes(box.upper, box.is_free(kAngle) ? 1 : 0);
  heat.iterations = leg.iterations;
  heat.tolerance = static_cast<float>(leg.tolerance * space.tolerance_scale);
  heat.margin = static_cast<float>(leg.margin);
  heat.goal = static_cast<float>(leg.goal);
  const auto total = static_cast<int>(runners.size());
  for (int done = 0; done < total; done += simd::kAbreast) {
    const int count = std::min(total - done, simd::kAbreast);
    for (int lane = 0; lane < simd::kAbreast; ++lane) {
      const Candidate& runner = *runners[done + std::min(lane, count - 1)];
      put_model(box.clip(runner.x), course, lane, heat.models);
      heat.damping.lane[lane] = static_cast<float>(std::min(runner.summary.damping, 1.0));
      if (!leg.holds_births) continue;
      for (ModelsAbreast* models : {&heat.models, &heat.lower, &heat.upper}) {
        models->birth.lane[lane] = static_cast<float>(runner.birth);
      }
    }
    objective.count(simd::kAbreast * BURSTKIT_ACTIVE_LOOPS(kSpikemHeatLoops).run(course, heat));
    for (int lane = 0; lane < count; ++lane) {
      Candidate& runner = *runners[done + lane];
      runner.x = point_in(heat, lane, box);
      runner.summary.cost = heat.cost.lane[lane];
      runner.summary.damping = heat.damping.lane[lane];
      runner.summary.stop = heat.is_settled.lane[lane] > 0 ? Stop::kCost : Stop::kIterations;
      heat.goal = std::min(heat.goal, heat.cost.lane[lane]);
    }
  }
}

void run_singly(Objective& objective, const SearchSpace& space,
                const std::vector<Candidate*>& runners, const Leg& leg) {
  const auto sketch = [&](const Point& x, Equations& out) { return objective.by_blocks(x, out); };
  for (Candidate* runner : runners) {
    const Box box = leg.holds_births ? space.with_birth(runner->birth) : space.with_any_birth();
    runner->summary =
        LevenbergMarquardt<kCoordinates>(box.lower, box.upper)
            .minimize(sketch, runner->x,
                      {leg.iterations, leg.tolerance * space.tolerance_scale, kGradientTolerance,
                       kStepTolerance, std::min(runner->summary.damping, 1.0), leg.goal});
  }
}

}  // namespace

void run_leg(Objective& objective, const SearchSpace& space, const std::vector<Candidate*>& runners,
             const Leg& leg) {
  const auto run = objective.is_long() ? run_singly : run_heats;
  run(objective, space, runners, leg);
  if (!space.box.is_free(kAngle) || is_planar(objective, space.box)) return;
  // Without an amplitude the phase has no gradient. The opposite phase then leads downhill.
  std::vector<Candidate*> turned;
  for (Candidate* runner : runners) {
    if (runner->x[kAmplitude] > 0) continue;
    runner->x[kAngle] += kTwoPi / 2;
    turned.push_back(runner);
  }
  if (!turned.empty()) run(objective, space, turned, leg);
}

Equations in_last_lane(const Objective& objective, const Point& x) {
  constexpr int kLast = simd::kAbreast - 1;
  const simd::Course course = objective.course(Detail::kFine);
  ModelsAbreast models{};
  for (int lane = 0; lane < simd::kAbreast; ++lane) {
    put_model(x, course, lane, models);
    if (lane < kLast) models.birth.lane[lane] /= 2;
  }
  simd::ProductsAbreast products{};
  BURSTKIT_ACTIVE_LOOPS(kSpikemAbreastLoops).products(course, models, false, products);
  Equations out;
  out.cost = products.at[0][0].lane[kLast] / 2;
  for (int i = 0; i < kCoordinates; ++i) {
    out.gradient[i] = products.at[i + 1][0].lane[kLast];
    for (int j = 0; j <= i; ++j)
      out.curvature(i, j) = out.curvature(j, i) = products.at[i + 1][j + 1].lane[kLast];
  }
  return out;
}

}  // namespace burstkit::spikem
