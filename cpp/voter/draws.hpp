// The stream of `Random::bits`, made in bulk so that a loop can see what is to come, and quick ways
// to read a draw exactly as `Random` does.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "numeric/random.hpp"
#include "simd/dispatch.hpp"
#include "simd/voter_draws.hpp"

namespace burstkit::voter {

using Draw = std::uint64_t;

// uniform_of(draw) * n in fixed point, from the upper half of the draw. It is short by at most n
// units.
class Rough {
 public:
  Rough(Draw draw, std::uint32_t n) : product_((draw >> 32) * n) {}

  [[nodiscard]] std::uint64_t below() const { return product_ >> 32; }
  // Whether nothing can carry into `below`, if n is at most `largest`.
  [[nodiscard]] bool is_sure(std::uint32_t largest) const {
    return static_cast<std::uint32_t>(product_) < ~largest;
  }

 private:
  std::uint64_t product_;
};

inline std::uint64_t below(Draw draw, std::uint32_t n) {
  const Rough rough(draw, n);
  return rough.is_sure(n) ? rough.below() : static_cast<std::int64_t>(Random::uniform_of(draw) * n);
}

// For a chance from 0 to 1, is_under(draw, threshold_of(chance)) is uniform_of(draw) < chance.
inline std::uint64_t threshold_of(double chance) {
  return static_cast<std::int64_t>(std::ceil(chance * 0x1p52 - 0.5));
}
inline bool is_under(Draw draw, std::uint64_t threshold) { return draw >> 12 < threshold; }

class Draws {
 public:
  static constexpr int kView = 248;  // at least so many are always left, in whole cache lines

  explicit Draws(std::uint64_t seed) {
    Random random(seed);
    for (int lane = 0; lane < simd::kDrawLanes; ++lane) {
      for (int i = 0; lane > 0 && i < simd::kDrawsPerLane; ++i) random.bits();
      for (int k = 0; k < 4; ++k) lanes_.state[k][lane] = random.state_word(k);
    }
    refill();
  }

  [[nodiscard]] const Draw* next() const { return values_.data() + at_; }
  [[nodiscard]] int left() const { return static_cast<int>(kSize - at_); }
  [[nodiscard]] std::int64_t n_used() const { return origin_ + at_; }

  // Up to `left`. It may move the draws.
  void skip(std::ptrdiff_t count) {
    at_ += count;
    if (at_ > simd::kDrawsPerBlock) refill();
  }

 private:
  static constexpr std::ptrdiff_t kSize = kView + simd::kDrawsPerBlock;

  void refill() {
    std::copy_n(values_.end() - kView, kView, values_.begin());
    BURSTKIT_ACTIVE_LOOPS(kVoterDrawLoops).draw_block(lanes_, &values_[kView]);
    at_ -= simd::kDrawsPerBlock;
    origin_ += simd::kDrawsPerBlock;
  }

  alignas(64) std::array<Draw, kSize> values_{};
  simd::DrawLanes lanes_{};
  std::ptrdiff_t at_ = kSize;
  std::int64_t origin_ = -kSize;  // the place in the stream of the first value
};

}  // namespace burstkit::voter
