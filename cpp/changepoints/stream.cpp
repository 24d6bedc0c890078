#include "changepoints/stream.hpp"

#include <algorithm>

#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"

namespace burstkit::changepoints {
namespace {

std::vector<double> padded(const double* values, std::ptrdiff_t points) {
  auto out = with_room_for<double>(points + simd::kLeafSize);
  out.assign(values, values + points);
  out.resize(points + simd::kLeafSize, values[points - 1]);
  return out;
}

}  // namespace

Stream::Stream(const double* counts, const double* sums, std::ptrdiff_t points, double min_size)
    : n(static_cast<int>(points - 1)), min_size(min_size) {
  require(points >= 2 && points <= 1'000'000'000, "give from 2 to 1,000,000,000 distinct times");
  require(min_size >= 1, "min_size must be at least 1");
  count = padded(counts, points);
  sum = padded(sums, points);
  require(count[0] == 0 && sum[0] == 0 && count[n] < 1e15 && sum[n] > 1e-150 && sum[n] < 1e150,
          "the times must span from 1e-150 to 1e150; use another unit of time");
  const double shortest = 1e-140 * sum[n];
  int rises = 0;
  for (int i = 0; i < n; ++i) {
    rises += static_cast<int>(count[i + 1] - count[i] >= 1) &
             static_cast<int>(sum[i + 1] - sum[i] >= shortest);
  }
  require(rises == n, "each time must add an event and a delay that is not vanishingly small");
  unit = rate(0, n);
  tolerance = 1e-11 + 2e-15 * count[n];
}

double Stream::log_likelihood_ratio(const Changes& changes) const {
  double total = 0;
  int from = 0;
  for (const int change : changes) {
    total -= cost(from, change);
    from = change;
  }
  return std::max(total - cost(from, n), 0.0);
}

int Stream::first_end(int from) const {
  if (min_size == 1) return from + 1;
  const double* first = count.data();
  return static_cast<int>(std::lower_bound(first + from, first + n + 1, count[from] + min_size) -
                          first);
}

int Stream::last_start(int to) const {
  if (min_size == 1) return to - 1;
  const double* first = count.data();
  return static_cast<int>(std::upper_bound(first, first + to, count[to] - min_size) - first) - 1;
}

int Stream::most_changes() const {
  if (min_size == 1) return n - 1;
  int segments = 0;
  for (int end = first_end(0); end <= n; end = first_end(end)) ++segments;
  return std::max(segments - 1, 0);
}

}  // namespace burstkit::changepoints
