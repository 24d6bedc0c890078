// The vector loop of voter fits with few opinions. In a contest, opinion k has the chance
//
//   x[k] = count[k] w[k] / sum_j count[j] w[j].
#pragma once

#include <cstdint>

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kContestLanes = 16;
constexpr int kMostDenseOpinions = 16;  // dense work grows with the square; sparse is scalar

// A block is kContestLanes contests in n_opinions + 2 rows: the count of each opinion, the chosen
// opinion, whose count is above 0, and how often the contest occurs.
struct ContestBlocks {
  const int* rows;
  int n_blocks;
  int n_opinions;
};

// The same with a word per contest: `bits` for each count, and the top four for the chosen opinion.
struct PackedContests {
  const std::uint64_t* words;
  const int* times;
  int n_blocks;
  int n_opinions;
  int bits;
  int mask;  // of one count
};

// Sums over contests, each as often as it occurs. All are added to.
struct ContestSums {
  double* log_likelihood;  // ln x[chosen]
  double* slope;           // [k]: 1 if k was chosen, minus x[k]
  double* rivalry;         // [k][j], for j < k: x[k] x[j]
};

struct VoterLoops {
  // Values are positive, and within a factor of 1e290 of each other and of 1.
  void (*add_contests)(const ContestBlocks& contests, const double* values,
                       const ContestSums& sums);
  void (*unpack)(const PackedContests& contests, int* rows);
};

BURSTKIT_DECLARE_LOOPS(VoterLoops, kVoterLoops)

}  // namespace burstkit::simd
