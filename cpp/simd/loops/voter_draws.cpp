#include "simd/voter_draws.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

constexpr int kAbreast = Pack<std::uint64_t, kDrawLanes>::kPartWidth;
using Words = Pack<std::uint64_t, kAbreast>;
using Word = Words::Part;

// A step of xoshiro256 is linear over bits, so the state kDrawsPerBlock steps on is the exclusive
// or of some of the next 256. They are the terms of x^kDrawsPerBlock modulo the step's
// characteristic polynomial: Haramoto and others, "Efficient jump ahead for F2-linear random number
// generators".
constexpr std::uint64_t kJump[4] = {0x876C2301125A85C0, 0x15FE822628B16F04, 0x3C8CA36EC9A74FA7,
                                    0x51EDEF31819E01FF};
constexpr int kStateBits = 256;
static_assert(kDrawsPerBlock == 2048 && kDrawsPerLane >= kStateBits);

BURSTKIT_INLINE Word rotated(Word x, int by) { return x << by | x >> (64 - by); }

BURSTKIT_INLINE Word draw(Word (&state)[4]) {
  const Word bits = rotated(state[0] + state[3], 23) + state[0];
  const Word shifted = state[1] << 17;
  state[2] ^= state[0];
  state[3] ^= state[1];
  state[1] ^= state[2];
  state[0] ^= state[3];
  state[2] ^= shifted;
  state[3] = rotated(state[3], 45);
  return bits;
}

// Two successive draws of each lane.
BURSTKIT_INLINE void store(Word first, Word second, std::uint64_t* out) {
#if defined(BURSTKIT_SCALAR)
  out[0] = first;
  out[1] = second;
#elif defined(__AVX2__)
  const auto a = reinterpret_cast<__m256i>(first);
  const auto b = reinterpret_cast<__m256i>(second);
  const auto lane = [&](int i) { return reinterpret_cast<__m128i*>(out + i * kDrawsPerLane); };
  _mm256_storeu2_m128i(lane(2), lane(0), _mm256_unpacklo_epi64(a, b));
  _mm256_storeu2_m128i(lane(3), lane(1), _mm256_unpackhi_epi64(a, b));
#else
  for (int i = 0; i < 2; ++i) Words{{Word{first[i], second[i]}}}.store(out + i * kDrawsPerLane);
#endif
}

void draw_block(DrawLanes& lanes, std::uint64_t* out) {
  for (int lane = 0; lane < kDrawLanes; lane += kAbreast) {
    Word state[4];
    Word jumped[4] = {};
    for (int k = 0; k < 4; ++k) state[k] = Words::load(&lanes.state[k][lane]).part[0];
    std::uint64_t* to = out + lane * kDrawsPerLane;
    for (std::uint64_t terms : kJump) {
      const auto draw_and_jump = [&] {
        if ((terms & 1) != 0) {
          for (int k = 0; k < 4; ++k) jumped[k] ^= state[k];
        }
        terms >>= 1;
        return draw(state);
      };
      for (int step = 0; step < 64; step += 2, to += 2) {
        const Word first = draw_and_jump();
        store(first, draw_and_jump(), to);
      }
    }
    for (int step = kStateBits; step < kDrawsPerLane; step += 2, to += 2) {
      const Word first = draw(state);
      store(first, draw(state), to);
    }
    for (int k = 0; k < 4; ++k) Words{{jumped[k]}}.store(&lanes.state[k][lane]);
  }
}

using Lanes = Pack<double, kTimeLanes>;

// `Random::uniform`, without a conversion: 52 bits are read as a number from 1 to 2.
BURSTKIT_INLINE Lanes uniform(const std::uint64_t* draws) {
  constexpr std::uint64_t kBitsOfOne = 0x3FF0000000000000;
  const auto bits = Pack<std::uint64_t, kTimeLanes>::load(draws);
  return Lanes::each([&](int i) {
    const auto above_one = bits.part[i] >> 12 | kBitsOfOne;
    Lanes::Part drawn;
    memcpy(&drawn, &above_one, sizeof drawn);
    return drawn - (1 - 0x1p-53);
  });
}

double add_waits(const Waits& waits, double clock, double* times) {
  const auto [draws, means, count, rate] = waits;
  // The sum must be taken in order, so it trails the logarithms and runs while they do.
  int summed = 0;
  for (int i = 0; i < count; i += kTimeLanes) {
    const Lanes logs = log_ratio(uniform(draws + i), Lanes::all(1)) * Lanes::load(means + i);
    if (i > 0) {
      for (int k = 0; k < kTimeLanes; ++k) times[summed + k] = clock -= times[summed + k];
      summed = i;
    }
    logs.store(times + i);
  }
  for (; summed < count; ++summed) times[summed] = clock -= times[summed];
  if (rate == 1) return clock;
  for (int i = 0; i < count; ++i) times[i] /= rate;
  return clock;
}

}  // namespace

const VoterDrawLoops kVoterDrawLoops = {draw_block, add_waits};

}  // namespace burstkit::simd::BURSTKIT_ISA
