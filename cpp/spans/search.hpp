// Searches over every run of slots [first, stop), with first < stop.
#pragma once

#include <cstddef>

#include "numeric/cancel.hpp"

namespace burstkit::spans {

using Index = std::ptrdiff_t;

struct Run {
  Index first = 0;
  Index stop = 1;
  double score = 0;
};

// Finite values[n][width], row-major, with n and width at least 1.
struct Steps {
  const double* values;
  Index n;
  Index width;
};

// Maximises the sum of gains[first..stop), in O(n). Gains are finite, and n is at least 1.
Run best_run(const double* gains, Index n);

// Maximises |g|^2, where g is the sum of steps[first..stop): the farthest pair of prefix sums.
// Exact. O(n) for width 1, and otherwise pruned by bounding boxes.
Run farthest_pair(const Steps& steps, Cancel& cancel);

// Maximises |g|^2 / (I (1 - I / total) + floor), where I is the sum of information[first..stop).
// Exact. information[n] is not negative and sums to at most total; total and floor are positive.
Run standardised_pair(const Steps& steps, const double* information, double total, double floor,
                      Cancel& cancel);

}  // namespace burstkit::spans
