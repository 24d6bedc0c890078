// How a series moves when nothing happens, apart from its cycles and its drift:
//
//   z[t] = level[t] + transient[t] + white noise
//   level[t + 1] = level[t] + a step of variance `wander`
//   transient[t + 1] = memory * transient[t] + a step that keeps its variance at `transient`
//
// Half the variance of z[t + h] - z[t], the variogram, is then
//   white + transient (1 - memory^h) + wander h / 2.
#pragma once

#include "background/robust.hpp"

namespace burstkit::background {

struct Noise {
  double white = 0, transient = 0, memory = 0, wander = 0;

  // The variance of one tick about the level.
  [[nodiscard]] double scatter() const { return white + transient; }
  [[nodiscard]] double variogram(int lag) const {
    return white + transient * (1 - std::pow(memory, lag)) + wander * lag / 2;
  }
  // n times the variance of the mean of z[t] exp(i angle t) over n ticks.
  [[nodiscard]] double spectrum(double angle) const {
    const double cosine = std::cos(angle);
    return white + transient * (1 - square(memory)) / (1 - 2 * memory * cosine + square(memory)) +
           wander / (2 - 2 * cosine);
  }
};

// Fits the variogram of `z`, trimmed so that events barely move it, at lags up to `longest_lag`.
// At least `counting` of the noise is white, if the first lag has that much. Differences within
// `least_cut` are never trimmed.
Noise fit_noise(const Values& z, int longest_lag, double counting, double least_cut);

}  // namespace burstkit::background
