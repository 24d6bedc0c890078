// The uniform draws of `Random`, made in bulk, so that a loop can see those to come.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "numeric/random.hpp"

namespace burstkit::voter {

class Draws {
 public:
  static constexpr int kView = 192;  // draws that can be read from any place up to `limit`

  explicit Draws(std::uint64_t seed) : random_(seed) {}

  [[nodiscard]] const double* limit() const { return values_.data() + kBulk; }
  const double* start() { return refill(values_.data() + values_.size()); }

  // Drops the draws before `next`, and returns its new place.
  const double* refill(const double* next) {
    double* const end = values_.data() + values_.size();
    double* fresh = std::copy(next, static_cast<const double*>(end), values_.data());
    Random random = random_;  // a local stays in registers
    // The same numbers as `uniform`, without a conversion: 52 bits are read as from 1 to 2.
    for (double* value = fresh; value != end; ++value) {
      const std::uint64_t bits = random.bits() >> 12 | kBitsOfOne;
      std::memcpy(value, &bits, sizeof bits);
    }
    for (; fresh != end; ++fresh) *fresh -= 1 - 0x1p-53;
    random_ = random;
    return values_.data();
  }

 private:
  static constexpr std::uint64_t kBitsOfOne = 0x3FF0000000000000;
  static constexpr int kBulk = 1024;  // more moves the view less often, but crowds the cache

  Random random_;
  std::array<double, kBulk + kView> values_{};
};

}  // namespace burstkit::voter
