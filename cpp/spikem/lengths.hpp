// Code lengths, in nats.
#pragma once

#include <algorithm>
#include <cmath>

namespace burstkit::spikem {

// Of parameters learnt from `n` values: ln n per position, and half that per real.
inline double parameter_cost(int n, int reals, int positions) {
  return (positions + reals / 2.0) * std::log(std::max(n, 2));
}

}  // namespace burstkit::spikem
