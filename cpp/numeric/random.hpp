// Blackman and Vigna's xoshiro256++. The standard distributions differ between libraries, so a seed
// would not repeat across platforms with them.
#pragma once

#include <cmath>
#include <cstdint>

namespace burstkit {

class Random {
 public:
  explicit Random(std::uint64_t seed) {
    for (std::uint64_t& word : state_) {  // SplitMix64 spreads nearby seeds apart
      word = seed += 0x9E3779B97F4A7C15;
      word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
      word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
      word ^= word >> 31;
    }
  }

  std::uint64_t bits() {
    const std::uint64_t result = rotated(state_[0] + state_[3], 23) + state_[0];
    const std::uint64_t shifted = state_[1] << 17;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = rotated(state_[3], 45);
    return result;
  }

  // Strictly between 0 and 1.
  double uniform() { return uniform_of(bits()); }
  static double uniform_of(std::uint64_t draw) {
    return (static_cast<double>(static_cast<std::int64_t>(draw >> 12)) + 0.5) * 0x1p-52;
  }
  // With mean 1, and never 0.
  double exponential() { return -std::log(uniform()); }
  // From 0 to n - 1, for 0 < n < 2^31.
  std::int32_t below(std::int32_t n) { return static_cast<std::int32_t>(uniform() * n); }
  // For loops that continue the same stream in vectors.
  [[nodiscard]] std::uint64_t state_word(int k) const { return state_[k]; }

 private:
  static std::uint64_t rotated(std::uint64_t x, int by) { return x << by | x >> (64 - by); }

  std::uint64_t state_[4] = {};
};

}  // namespace burstkit
