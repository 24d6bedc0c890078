// Events as running totals at points 0 .. n, where point 0 is the origin and each later point is
// one distinct time. A change at point i ends a segment there. Minimising the summed cost
// m ln(s / m) of the segments maximises equation 5 of Saito et al. Counts and values take the same
// form, with a point for each tick and the cost of their own simd::Family.
#pragma once

#include <cmath>
#include <vector>

#include "simd/changepoints.hpp"

namespace burstkit::changepoints {

using Changes = std::vector<int>;  // rising, each from 1 to n - 1

using simd::Family;

// Writes the totals of n >= 1 events, each of whose delays runs from the one before. Gives up,
// returning false, unless the sums are finite and rise strictly.
bool line_totals(const double* times, std::ptrdiff_t n, double* counts, double* sums);

class Stream {
 public:
  // counts and sums are [points]: both start at 0 and rise strictly. A segment needs `min_size`
  // events. Throws InputError otherwise. Both arrays must outlive the stream, unchanged.
  Stream(const double* counts, const double* sums, std::ptrdiff_t points, double min_size);
  // For the other families, whose callers check the data. Both totals start at 0, and `counts`
  // rises strictly. No segmentation gains more than a few hundred times `scale`.
  Stream(Family family, std::vector<double> counts, std::vector<double> sums, double min_size,
         double scale);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  Stream(Stream&&) = default;
  Stream& operator=(Stream&&) = delete;
  ~Stream() = default;

  [[nodiscard]] simd::Totals at(int i) const { return {count[i], sum[i]}; }
  // The cost per count and per sum, with the parameter held at about the segment's best.
  [[nodiscard]] simd::Totals tangent(int from, int to) const;
  [[nodiscard]] double slope(int from, int to) const {
    if (family == Family::kDelays) return rate(from, to);
    if (family == Family::kMean) return -2 * (sum[to] - sum[from]) / (count[to] - count[from]);
    return tangent(from, to).sum;
  }
  // The whole stream costs 0, so minus a segmentation's cost is its log-likelihood ratio.
  [[nodiscard]] double cost(int from, int to) const {
    if (family == Family::kDelays)
      return (count[to] - count[from]) * std::log(unit / rate(from, to));
    const simd::Totals per = tangent(from, to);
    return per.count * (count[to] - count[from]) + per.sum * (sum[to] - sum[from]);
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
  [[nodiscard]] bool allows_any_length() const { return any_length_; }

  Family family = Family::kDelays;
  int n;
  double min_size;
  double unit;       // the overall rate
  double scale;      // of the costs
  double tolerance;  // costs closer than this count as equal
  const double* count;
  const double* sum;

 private:
  [[nodiscard]] double rate(int from, int to) const {
    return (count[to] - count[from]) / (sum[to] - sum[from]);
  }

  std::vector<double> own_counts_, own_sums_;  // empty if the totals are borrowed
  bool any_length_ = false;                    // whether min_size rules nothing out
};

}  // namespace burstkit::changepoints
