// How often chance alone gives a span as strong as the one observed, among independent cascades.
//
// A span whose scores sum to G, and whose information sums to I out of a total T, has the strength
//
//   (G - I / T * (the sum of all scores))^2 / (I (1 - I / T) + floor).
//
// Each draw rearranges whole cascades and finds the strongest span between the edges of a grid. The
// grid does not depend on the arrangement observed, so the rank of that among the draws is a valid
// p-value. Drawing stops early as in Besag and Clifford, "Sequential Monte Carlo p-values".
#pragma once

#include <cstdint>
#include <vector>

#include "numeric/cancel.hpp"

namespace burstkit::spans {

// Cascade c is entries bounds[c] .. bounds[c + 1] - 1, at least one, in order of time. All values
// are finite. Information is not negative, and not all 0.
struct Scored {
  std::vector<double> times;
  std::vector<double> scores;
  std::vector<double> information;
  std::vector<std::int64_t> bounds;
};

enum class Draw : std::uint8_t {
  kSwapStarts,  // the cascades trade the times at which they began
  kFlipSigns,   // each keeps or reverses the sign of all its scores
};

struct Ranking {
  double strength;  // of the observed span
  double p_value;
};

// Judges the span [from, to), as no stronger than the strongest on the grid; or if it is empty,
// that one. Throws InputError for inconsistent arguments.
Ranking rank_span(const Scored& data, Draw draw, double from, double to, std::uint64_t seed,
                  Cancel& cancel);

}  // namespace burstkit::spans
