// The recursion of pruned_pass.hpp for costs with several parameters, where its stacks do not
// apply.
//
// A cut never raises a squared error. So for every start i in a block that ends at point b,
//
//   prior[i] + cost(i, t) >= (the least of prior[i] + cost(i, b) in the block) + cost(b, t).
//
// The first term is worked out once per block. Blocks nest in a binary tree, and one is opened only
// if its bound beats the best start so far. With a penalty, that is about log n blocks a point,
// even where nothing changes and PELT would keep every start.
#pragma once

#include <vector>

#include "changepoints/moments.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::changepoints {

// Fills best[1 .. cells.size()] from `prior`, which may be `best` itself.
void bounded_pass(const Cells& cells, const std::vector<double>& prior, double penalty,
                  std::vector<double>& best, Cancel& cancel);

}  // namespace burstkit::changepoints
