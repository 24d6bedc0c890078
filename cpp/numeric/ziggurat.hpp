// Exponential draws with mean 1 that seldom need a logarithm (Marsaglia and Tsang, "The Ziggurat
// Method for Generating Random Variables"). Layers of equal area cover the density, and a point
// in a random layer is kept if it lies under the curve.
#pragma once

#include <cmath>
#include <cstdint>

#include "numeric/random.hpp"

namespace burstkit {

class Ziggurat {
 public:
  static const Ziggurat& shared() {
    static const Ziggurat layers;
    return layers;
  }

  // Never 0.
  double operator()(Random& random) const {
    for (;;) {
      const std::uint64_t bits = random.bits();
      const auto layer = static_cast<int>(bits % kLayers);
      const auto across = static_cast<double>(static_cast<std::int64_t>(bits >> 11 | 1));
      const double x = across * 0x1p-53 * width_[layer];
      if (x < width_[layer + 1]) return x;
      if (layer == 0) return kTail + random.exponential();
      const double rise = height_[layer + 1] - height_[layer];
      if (height_[layer] + random.uniform() * rise < std::exp(-x)) return x;
    }
  }

 private:
  static constexpr int kLayers = 256;
  static constexpr double kTail = 7.69711747013104972;  // with which the top layer ends at 0

  Ziggurat() {
    width_[0] = kTail + 1;
    width_[1] = kTail;
    height_[1] = std::exp(-kTail);
    const double area = width_[0] * height_[1];
    for (int i = 2; i < kLayers; ++i) {
      height_[i] = height_[i - 1] + area / width_[i - 1];
      width_[i] = -std::log(height_[i]);
    }
    height_[kLayers] = 1;
  }

  double width_[kLayers + 1] = {};
  double height_[kLayers + 1] = {};  // of each layer's floor
};

}  // namespace burstkit
