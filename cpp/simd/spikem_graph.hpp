// The vector loops of SpikeM-G; spikem/graph.hpp has the equations. A row holds one number per node
// and lane, with the lanes of a node together. Each lane is an outbreak of its own.
#pragma once

#include <cstdint>

#include "simd/spikem.hpp"

namespace burstkit::simd {

// The past is read once per block of this many ticks.
constexpr int kTickBlock = 8;
// Rows are padded to a multiple of this, which every vector width divides.
constexpr int kRowPadding = 8;
// Doubles to spare after the ring of blocks, for prefetching.
constexpr int kReadAhead = 64;
// Valid nodes to spare after `parents`, likewise.
constexpr int kEdgesAhead = 64;
constexpr int kMostOutbreaks = 8;

struct Outbreaks {
  std::int32_t n_nodes;
  const std::int64_t* offsets;  // [n_nodes + 1], into `parents`
  const std::int32_t* parents;
  const double* weights;  // beside `parents`, or null if all are 1
  double beta;
  DecayView<double> decay;  // with exponentials, n_near must be n_blocks * kTickBlock
  int lanes;                // 1, kMostOutbreaks / 2 or kMostOutbreaks
  int n_blocks;             // enough for the exact lags
  std::int64_t row;         // the padded length of a row

  double* uninformed;  // [row]
  double* influence;   // [row]
  // [kTickBlock][row]. Before its tick, a row has the influence due from earlier blocks, and
  // afterwards that tick's newly informed.
  double* recent;
  double* blocks;        // a ring of [n_blocks][kTickBlock * row]
  double* exponentials;  // [decay.n_far * row]
};

struct SpikemGraphLoops {
  // Computes tick >= 1 into its row of `recent`, and that row's sum over nodes into totals[lanes].
  void (*advance)(const Outbreaks& state, int tick, Poll poll, double* totals);
};

BURSTKIT_DECLARE_LOOPS(SpikemGraphLoops, kSpikemGraphLoops)

}  // namespace burstkit::simd
