#pragma once

#include <cmath>
#include <vector>

#include "numeric/limits.hpp"

namespace burstkit::spikem {

constexpr double kTwoPi = 6.283185307179586;

// N, beta N, n_b, S_b, epsilon, P_a, P_s, P_p and p of the paper. A period of 0 means none.
struct Params {
  double population, strength, birth, shock, noise, amplitude, phase, period, exponent;
};

// sin and cos of 2 pi t / period for t < n, or zeros without a period.
template <class Real>
struct CycleTable {
  std::vector<Real> sine, cosine;

  CycleTable(double period, int n) : sine(n), cosine(n) {
    if (!(period > 0)) return;
    const double turn_sine = std::sin(kTwoPi / period);
    const double turn_cosine = std::cos(kTwoPi / period);
    double s = 0;
    double c = 1;
    for (int t = 0; t < n; ++t) {
      // Rotating is much cheaper than calling sin, and a fresh start now and then stops the drift.
      if (t % 64 == 0) {
        const double angle = kTwoPi * std::fmod(t, period) / period;
        s = std::sin(angle);
        c = std::cos(angle);
      }
      sine[t] = static_cast<Real>(s);
      cosine[t] = static_cast<Real>(c);
      const double turned = s * turn_cosine + c * turn_sine;
      c = c * turn_cosine - s * turn_sine;
      s = turned;
    }
  }
};

}  // namespace burstkit::spikem
