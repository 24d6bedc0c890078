#include "changepoints/stream.hpp"

#include <algorithm>

#include "numeric/errors.hpp"
#include "simd/dispatch.hpp"
#include "simd/gaps.hpp"

namespace burstkit::changepoints {
namespace {

// Keeps the parameter of a segment of zeros finite, at a cost below the tolerance.
constexpr double kFewestEvents = 1e-13;

// Of n steps. NaN unless all are finite.
double least_step(const double* totals, std::ptrdiff_t n) {
  const simd::GapRange steps = BURSTKIT_ACTIVE_LOOPS(kGapLoops).between(totals, n);
  return std::isfinite(steps.total) ? steps.shortest : NAN;
}

}  // namespace

bool line_totals(const double* times, std::ptrdiff_t n, double* counts, double* sums) {
  if (n > 1'000'000'000 || !(least_step(times, n - 1) > 0)) return false;
  const double origin = times[0];
  for (int i = 0; i < static_cast<int>(n); ++i) {
    counts[i] = i;
    sums[i] = times[i] - origin;
  }
  return least_step(sums, n - 1) > 0;  // rounding may have made two equal
}

Stream::Stream(const double* counts, const double* sums, std::ptrdiff_t points, double min_size)
    : n(static_cast<int>(points - 1)), min_size(min_size), count(counts), sum(sums) {
  require(points >= 2 && points <= 1'000'000'000, "give from 2 to 1,000,000,000 distinct times");
  require(min_size >= 1, "min_size must be at least 1");
  require(count[0] == 0 && sum[0] == 0 && count[n] < 1e15 && sum[n] > 1e-150 && sum[n] < 1e150,
          "the times must span from 1e-150 to 1e150; use another unit of time");
  require(least_step(count, n) >= 1 && least_step(sum, n) >= 1e-140 * sum[n],
          "each time must add an event and a delay that is not vanishingly small");
  unit = rate(0, n);
  scale = count[n];
  tolerance = 1e-11 + 2e-15 * scale;
  any_length_ = min_size == 1;
}

Stream::Stream(Family family, std::vector<double> counts, std::vector<double> sums, double min_size,
               double scale)
    : family(family),
      n(static_cast<int>(counts.size()) - 1),
      min_size(min_size),
      unit(sums.back() / counts.back()),
      scale(scale),
      tolerance((family == Family::kMean ? 0 : 1e-11) + 2e-15 * scale),
      count(counts.data()),
      sum(sums.data()),
      own_counts_(std::move(counts)),
      own_sums_(std::move(sums)),
      any_length_(min_size <= 1) {}

simd::Totals Stream::tangent(int from, int to) const {
  const double m = count[to] - count[from];
  const double s = sum[to] - sum[from];
  if (family == Family::kDelays) return {std::log(unit / (m / s)) - 1, m / s};
  if (family == Family::kMean) return {s * s / (m * m), -2 * s / m};
  const double events = std::max(s, kFewestEvents);
  if (family == Family::kPoisson) return {events / m, std::log(unit * m / events) - 1};
  const double failures = std::max(m - s, kFewestEvents);
  const double per_failure = std::log((1 - unit) * (events + failures) / failures);
  return {per_failure, std::log(unit * (events + failures) / events) - per_failure};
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
  if (any_length_) return from + 1;
  return static_cast<int>(std::lower_bound(count + from, count + n + 1, count[from] + min_size) -
                          count);
}

int Stream::last_start(int to) const {
  if (any_length_) return to - 1;
  return static_cast<int>(std::upper_bound(count, count + to, count[to] - min_size) - count) - 1;
}

int Stream::most_changes() const {
  if (any_length_) return n - 1;
  int segments = 0;
  for (int end = first_end(0); end <= n; end = first_end(end)) ++segments;
  return std::max(segments - 1, 0);
}

}  // namespace burstkit::changepoints
