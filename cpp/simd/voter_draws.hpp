// The vector loops of voter simulation: the stream of `Random::bits`, and the times of updates.
#pragma once

#include <cstdint>

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kDrawLanes = 4;
constexpr int kDrawsPerLane = 512;  // more makes the jumps rarer, but crowds the cache
constexpr int kDrawsPerBlock = kDrawLanes * kDrawsPerLane;
constexpr int kTimeLanes = 8;

// One generator at the starts of successive runs of kDrawsPerLane draws.
struct DrawLanes {
  std::uint64_t state[4][kDrawLanes];
};

// Update i waits means[i] * -ln(u) on the clock, where u is draws[i] as `Random::uniform` reads it.
// Both arrays reach the next multiple of kTimeLanes.
struct Waits {
  const std::uint64_t* draws;
  const double* means;
  int count;
  double rate;  // the clock shows the time multiplied by this
};

struct VoterDrawLoops {
  // Writes the next kDrawsPerBlock draws in order, and moves each lane on by as many.
  void (*draw_block)(DrawLanes& lanes, std::uint64_t* out);
  // Returns the clock after the waits. `times` has room up to that multiple, and each is the same
  // however the waits are split between calls.
  double (*add_waits)(const Waits& waits, double clock, double* times);
};

BURSTKIT_DECLARE_LOOPS(VoterDrawLoops, kVoterDrawLoops)

}  // namespace burstkit::simd
