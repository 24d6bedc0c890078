// Events as running totals at points 0 .. n, where point 0 is the origin and each later point is
// one distinct time. A change at point i ends a segment there. Minimising the summed cost
// m ln(s / m) of the segments maximises equation 5 of Saito et al.
#pragma once

#include <cmath>
#include <vector>

#include "simd/changepoints.hpp"

namespace burstkit::changepoints {

using Changes = std::vector<int>;  // rising, each from 1 to n - 1

class Stream {
 public:
  // counts and sums are [points]: both start at 0 and rise strictly. A segment needs `min_size`
  // events. Throws InputError otherwise.
  Stream(const double* counts, const double* sums, std::ptrdiff_t points, double min_size);

  [[nodiscard]] simd::Totals at(int i) const { return {count[i], sum[i]}; }
  [[nodiscard]] double rate(int from, int to) const {
    return (count[to] - count[from]) / (sum[to] - sum[from]);
  }
  // The whole stream costs 0, so minus a segmentation's cost is its log-likelihood ratio.
  [[nodiscard]] double cost(int from, int to) const {
    return (count[to] - count[from]) * std::log(unit / rate(from, to));
  }
  [[nodiscard]] double gain(int from, int change, int to) const {
    return cost(from, to) - cost(from, change) - cost(change, to);
  }
  [[nodiscard]] double log_likelihood_ratio(const Changes& changes) const;

  // The first point that may end a segment begun at `from`, or n + 1.
  [[nodiscard]] int first_end(int from) const;
  // The last point that may begin a segment ending at `to`, or -1.
  [[nodiscard]] int last_start(int to) const;
  [[nodiscard]] int most_changes() const;

  int n;
  double min_size;
  double unit;                     // the overall rate
  double tolerance;                // costs closer than this count as equal
  std::vector<double> count, sum;  // padded for the vector loops
};

}  // namespace burstkit::changepoints
