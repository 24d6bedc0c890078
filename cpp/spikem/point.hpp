// The coordinates in which SpikeM is fitted.
//
// The paper's parameters form long curved valleys: N runs to infinity, and strength to 0 as the
// shock grows. In 1 / N and the product of strength and shock, both limits are ordinary bounds.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "simd/spikem.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {

// Coordinate i has its derivative in lane i + 1. kExtra is the birth while that is searched as a
// real number, and afterwards the exponent.
enum Coordinate : std::uint8_t {
  kCrowding,  // 1 / N
  kStrength,
  kLogKick,  // log_kick(strength * shock)
  kNoise,
  kAmplitude,
  kAngle,  // 2 pi phase / period
  kExtra,
  kCoordinates
};
using Point = Eigen::Matrix<double, kCoordinates, 1>;

// Logarithmic for large kicks, and linear near zero so that a kick can vanish and come back.
constexpr double kKickScale = 1e-3;
inline double log_kick(double kick) { return std::log1p(kick / kKickScale); }
inline double kick_at(double logarithm) { return kKickScale * std::expm1(logarithm); }

// With a `held_shock` that is not NaN, the kick follows the strength and x[kLogKick] is unused.
// With `birth_slope`, lane 7 is along the birth. Needs 0 <= birth < n.
template <class Real>
simd::SpikeModel<Real> model_at(const Point& x, double birth, bool birth_slope, double held_shock,
                                const CycleTable<Real>& cycle) {
  simd::SpikeModel<Real> model{};
  const auto set = [](simd::Dual<Real>& dual, int coordinate, double value) {
    dual.lane[coordinate + 1] = static_cast<Real>(value);
  };
  constexpr int kValue = -1;
  model.n = static_cast<int>(cycle.sine.size());
  model.birth = static_cast<int>(birth);
  model.sine = cycle.sine.data();
  model.cosine = cycle.cosine.data();
  set(model.crowding, kValue, x[kCrowding]);
  set(model.crowding, kCrowding, 1);
  set(model.strength, kValue, x[kStrength]);
  set(model.strength, kStrength, 1);
  set(model.noise, kValue, x[kNoise]);
  set(model.noise, kNoise, 1);

  const double late = birth - model.birth;
  const bool held = !std::isnan(held_shock);
  const double kick = held ? held_shock * x[kStrength] : kick_at(x[kLogKick]);
  const int kick_coordinate = held ? kStrength : kLogKick;
  const double kick_slope = held ? held_shock : kick + kKickScale;
  set(model.first_strength, kValue, (1 - late) * x[kStrength]);
  set(model.first_strength, kStrength, 1 - late);
  set(model.first_kick, kValue, (1 - late) * kick);
  set(model.first_kick, kick_coordinate, (1 - late) * kick_slope);
  set(model.late_kick, kValue, late * kick);
  set(model.late_kick, kick_coordinate, late * kick_slope);
  if (birth_slope) {
    set(model.first_strength, kExtra, -x[kStrength]);
    set(model.first_kick, kExtra, -kick);
    set(model.late_kick, kExtra, kick);
  }

  const double half = x[kAmplitude] / 2;
  const auto angle = static_cast<Real>(x[kAngle]);
  const double sine = std::sin(angle);
  const double cosine = std::cos(angle);
  set(model.level, kValue, 1 - half);
  set(model.level, kAmplitude, -0.5);
  set(model.on_sine, kValue, -half * cosine);
  set(model.on_sine, kAmplitude, -0.5 * cosine);
  set(model.on_sine, kAngle, half * sine);
  set(model.on_cosine, kValue, -half * sine);
  set(model.on_cosine, kAmplitude, -0.5 * sine);
  set(model.on_cosine, kAngle, -half * cosine);
  return model;
}

// Counts are divided by `unit`. kExtra is the exponent.
inline Point point_of(const Params& params, double unit) {
  const bool periodic = params.period > 0;
  Point x;
  x << unit / params.population, params.strength, log_kick(params.strength * params.shock / unit),
      params.noise / unit, periodic ? params.amplitude : 0,
      periodic ? kTwoPi * std::fmod(params.phase, params.period) / params.period : 0,
      params.exponent;
  return x;
}

inline Params params_at(const Point& x, double birth, double period, double unit) {
  const double turns = x[kAngle] / kTwoPi;
  const double phase = (turns - std::floor(turns)) * period;
  return {unit / x[kCrowding],
          x[kStrength],
          birth,
          unit * kick_at(x[kLogKick]) / x[kStrength],
          unit * x[kNoise],
          x[kAmplitude],
          phase < period ? phase : 0,
          period,
          x[kExtra]};
}

}  // namespace burstkit::spikem
