// Equation 1 of Do, "Non-linear Time-series Analysis of Social Influence", with S = N - I - V:
//
//   new      = S * min(1, contact * (1 + shock[t]) * (1 + growth[t]) * I / N)
//   I[t + 1] = I + new - delta * I
//   V[t + 1] = V + delta * I - gamma * V
//
// I and V are 0 before the onset. growth[t] is 0 before growth_start.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace burstkit::deltaspot {

// The coordinates of a fit. The steady level is about kExcess / kCrowding, so the valley along
// which it holds still is straight in these, where it is sharply curved in N and beta.
enum Coordinate : std::uint8_t {
  kCrowding,  // 1 / N
  kExcess,    // contact - delta, where contact is the paper's beta times N
  kDelta,     // the share of infectives who turn vigilant, per tick
  kGamma,     // the share of the vigilant who turn susceptible, per tick
  kLogInfective,
  kVigilant,  // both at the onset
  kGrowth,    // eta_0
  kCoordinates
};

struct State {
  double infective, vigilant;
};

struct Model {
  std::array<double, kCoordinates> x;
  int onset, growth_start;

  [[nodiscard]] double contact() const { return x[kDelta] + x[kExcess]; }
  [[nodiscard]] double boost(int t) const { return t >= growth_start ? 1 + x[kGrowth] : 1; }
  [[nodiscard]] State first() const {
    const double infective = std::min(std::exp(x[kLogInfective]), 1 / x[kCrowding]);
    return {infective, std::min(x[kVigilant], 1 / x[kCrowding] - infective)};
  }

  // From tick t to t + 1.
  [[nodiscard]] State step(State now, int t, double shock) const {
    const double crowding = x[kCrowding];
    const double room = std::max(1 - crowding * (now.infective + now.vigilant), 0.0);
    const double pressure = contact() * boost(t) * (1 + shock) * now.infective;
    const double fresh = pressure * crowding < 1 ? pressure * room : room / crowding;
    return {(1 - x[kDelta]) * now.infective + fresh,
            (1 - x[kGamma]) * now.vigilant + x[kDelta] * now.infective};
  }
};

}  // namespace burstkit::deltaspot
