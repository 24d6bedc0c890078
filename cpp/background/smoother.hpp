// The Kalman filter and smoother of the model in noise.hpp, in the notation of Durbin and Koopman,
// "Time Series Analysis by State Space Methods". Let Q be the inverse covariance of z. An effect e
// on the ticks gains e'Q z - e'Q e / 2 nats, and this class gives both terms in linear time (de
// Jong and Penzer, "Diagnosing Shocks in Time Series").
//
// Tick t has the white variance white[t] > 0, and its other variances are volatility[t] times the
// model's. z[t] may be missing. Nothing is assumed about the first level.
#pragma once

#include "background/noise.hpp"

namespace burstkit::background {

// A level and a transient, or weights on them.
struct State {
  double level = 0, transient = 0;
};

// A symmetric matrix over states.
struct StateForm {
  double level = 0, cross = 0, transient = 0;

  [[nodiscard]] State times(const State& x) const {
    return {level * x.level + cross * x.transient, cross * x.level + transient * x.transient};
  }
  [[nodiscard]] double squared(const State& x) const {
    const State y = times(x);
    return x.level * y.level + x.transient * y.transient;
  }
};

// How one tick updates the predicted state. All 0 where the tick is missing.
struct Gain {
  double level = 0, transient = 0;
  double precision = 0;  // of the prediction's error
};

// Takes the value at one tick, moves the predicted state on, and returns the prediction's error.
inline double advance(State& state, const Gain& gain, double memory, double value) {
  const double error = value - state.level - state.transient;
  state = {state.level + gain.level * error, memory * state.transient + gain.transient * error};
  return error;
}

class Smoother {
 public:
  void run(const Noise& noise, const double* z, const double* white, const double* volatility,
           int n);
  // Fills `information` and `blip_information`, which only the tests of effects need.
  void inform();

  // The expected level at each tick, given all of them.
  [[nodiscard]] Values level() const;

  [[nodiscard]] int size() const { return static_cast<int>(gains.size()); }
  // Carries weights on the state at tick t + 1 back to tick t.
  [[nodiscard]] State back(int t, const State& x) const {
    const double shared = gains[t].level * x.level + gains[t].transient * x.transient;
    return {x.level - shared, memory * x.transient - shared};
  }

  double memory = 0;
  std::vector<Gain> gains;
  Values errors;                       // of the prediction of each tick from those before
  Values scores;                       // Q z
  Values step_scores;                  // [n + 1]: their sum from a tick on
  std::vector<StateForm> information;  // [n + 1]: e'Q e of a change of state at a tick
  Values blip_information;             // the diagonal of Q

 private:
  Values steps_;  // the variance of the level's step into each tick
  double first_level_ = 0;
};

}  // namespace burstkit::background
