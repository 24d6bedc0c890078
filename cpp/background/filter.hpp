// The Kalman filter of smoother.hpp, one tick at a time, for a stream that has no last tick.
#pragma once

#include "background/smoother.hpp"

namespace burstkit::background {

// The prediction of the next tick.
struct Filter {
  State state;
  StateForm doubt;

  // Nothing is known of the level.
  static Filter from(double level, const Noise& noise) {
    constexpr double kUnknownLevel = 1e3;
    return {{level, 0}, {kUnknownLevel, 0, noise.transient}};
  }

  [[nodiscard]] double mean() const { return state.level + state.transient; }
  // Without the tick's white noise.
  [[nodiscard]] double variance() const { return doubt.squared({1, 1}); }

  // Moves on by a tick. `precision` is 1 / (variance() + the white variance), or 0 to pass it over.
  void take(const Noise& noise, double value, double precision) {
    const double memory = noise.memory;
    const State shared = doubt.times({1, 1});
    const Gain gain{shared.level * precision, memory * shared.transient * precision, precision};
    advance(state, gain, memory, value);
    doubt = {doubt.level - gain.level * shared.level + noise.wander,
             memory * (doubt.cross - gain.level * shared.transient),
             memory * (memory * doubt.transient - gain.transient * shared.transient) +
                 noise.transient * (1 - square(memory))};
  }
  void skip(const Noise& noise) { take(noise, 0, 0); }
};

}  // namespace burstkit::background
