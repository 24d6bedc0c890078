// One pass of best[t] = min over i < t of prior[i] + penalty + cost(i, t), exactly.
//
// Functional pruning. At a fixed parameter, the cost of every family is linear in the totals. Call
// its slope in the sum r: for delays, that is the rate. With r left free, start i is worth
//
//   g_i(r) = prior[i] - r sum[i] - h(r) count[i]
//
// plus a term that is the same for all starts. Take starts u < i < v and blend u and v so that
// their counts match i's. The family's h cancels, and i beats the blend only on a half-line of
// slopes. So each start is kept on two stacks, one for slopes above that of the segment before it
// and one for slopes below, and leaves a stack when its neighbours there take the whole side. That
// costs two cross products and no root finding, and leaves O(log n) starts on a steady stream.
//
// One side only. The segment before i may be extended to any later start v, so v is at least as
// good as i at i's own slope. Costs are convex in r, so i can beat v only on the side where the
// best slope from i to v lies. Most starts soon meet a v on each side, and never reach a stack.
//
// Blocks. On a smoothly changing stream most starts do win at some slope. Time is therefore cut
// into nested blocks, and a block hands its parts only the starts that could win inside it. The
// cost is concave in the running totals, so the corners of a parallelogram around the block bound
// it. This keeps such streams at O(n log n).
//
// Quiet blocks. Where nothing changes, nearly every start is most of a penalty behind. A cut never
// raises a cost, so one floor under them all can be carried from leaf to leaf, and while it stays
// above the few close starts, the stacks are left alone.
#pragma once

#include <cstdint>

#include "changepoints/stream.hpp"
#include "numeric/cancel.hpp"
#include "numeric/large_vector.hpp"

namespace burstkit::changepoints {

struct Layer {
  explicit Layer(const Stream& stream) : Layer(stream, stream.n) {}
  // With room for the costs of only so many points after the first.
  Layer(const Stream& stream, int points)
      : best(large_vector(points + 1 + simd::kLeafSize, HUGE_VAL)),
        previous(large_vector(stream.n + 1 + simd::kLeafSize, 0)) {}

  std::vector<double> best;  // infinite where no segmentation fits
  std::vector<int> previous;
};

// Fills `out` from the starts of `prior`, which may be `out` itself. Returns how many segment costs
// it worked out.
std::int64_t pruned_pass(const Stream& stream, const Layer& prior, double penalty, Layer& out,
                         Cancel& cancel);

// The same recursion with `prior` as `out`, from no change at all. Returns Layer::previous, and
// adds the costs that it worked out to `work`. Old costs are forgotten, unless min_size needs them.
std::vector<int> penalised_pass(const Stream& stream, double penalty, std::int64_t& work,
                                Cancel& cancel);

}  // namespace burstkit::changepoints
