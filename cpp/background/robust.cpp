#include "background/robust.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>

namespace burstkit::background {
namespace {

constexpr std::size_t kQuantileSample = 4096;
constexpr std::size_t kRoughSample = 128;
// A rough first deviation is enough, because trimming refines it.
constexpr std::size_t kStartSample = 48;
constexpr double kDeviationPerMedian = 1.4826;
// A value's weight fades between these many deviations, so that no small change tips the answer.
constexpr double kCuts[] = {2.5, 3.5};
constexpr double kVarianceWithinCuts = 0.9687;
constexpr int kMostTrimmings = 8;
constexpr double kSettled = 0.01;  // a relative change of the variance

// Golden-ratio strides cover the series evenly, and fall in step with no cycle.
Values sample_of(const Values& values, std::size_t size) {
  Values sample;
  sample.reserve(std::min(size, values.size()));
  if (values.size() > size) {
    double place = 0;
    for (std::size_t i = 0; i < size; ++i) {
      place += 0.6180339887498949;
      if (place >= 1) place -= 1;
      const double value = values[static_cast<std::size_t>(place * (values.size() - 1))];
      if (!std::isnan(value)) sample.push_back(value);
    }
    if (4 * sample.size() >= size) return sample;
    sample.clear();
  }
  for (const double value : values) {
    if (!std::isnan(value)) sample.push_back(value);
  }
  return sample;
}

}  // namespace

double quantile(double* first, double* last, double share) {
  if (first == last) return 0;
  const double place = share * static_cast<double>(last - first - 1);
  double* const below = first + static_cast<std::ptrdiff_t>(place);
  std::nth_element(first, below, last);
  const double rest = place - std::floor(place);
  return rest > 0 ? *below + rest * (*std::min_element(below + 1, last) - *below) : *below;
}

double quantile(const Values& values, double share) {
  Values sample = sample_of(values, kQuantileSample);
  return quantile(sample.data(), sample.data() + sample.size(), share);
}

double rough_median(const Values& values) {
  Values sample = sample_of(values, kRoughSample);
  return quantile(sample.data(), sample.data() + sample.size(), 0.5);
}

double trimmed_variance(const Values& values, double least_cut) {
  Values sizes = sample_of(values, kStartSample);
  for (double& size : sizes) size = std::abs(size);
  double variance =
      square(kDeviationPerMedian * quantile(sizes.data(), sizes.data() + sizes.size(), 0.5));
  // Missing values, and those that fill the last four, are beyond any cut.
  Values squares((values.size() + 3) / 4 * 4, HUGE_VAL);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double size = square(values[i]);
    squares[i] = size < HUGE_VAL ? size : HUGE_VAL;
  }
  for (int round = 0; round < kMostTrimmings; ++round) {
    const double kept = std::max({square(kCuts[0]) * variance, square(least_cut), 1e-300});
    const double dropped = kept * square(kCuts[1] / kCuts[0]);
    const double fade = 1 / (dropped - kept);
    Eigen::Array4d sums = Eigen::Array4d::Zero();
    Eigen::Array4d weights = sums;
    for (std::size_t i = 0; i < squares.size(); i += 4) {
      const Eigen::Array4d size = Eigen::Map<const Eigen::Array4d>(&squares[i]).min(dropped);
      const Eigen::Array4d weight = ((dropped - size) * fade).min(1.0);
      sums += weight * size;
      weights += weight;
    }
    const double before = variance;
    variance = sums.sum() / std::max(weights.sum(), 1.0) / kVarianceWithinCuts;
    if (std::abs(variance - before) <= kSettled * variance) break;
  }
  return variance;
}

Values running_mean(const Values& values, double span, double prior, double prior_weight) {
  const int n = static_cast<int>(values.size());
  const double keep = std::exp(-1 / span);
  Values sums(n);
  Values weights(n);
  double sum = 0;
  double weight = 0;
  const auto take = [&](int t) {
    const bool is_present = !std::isnan(values[t]);
    sum = keep * sum + (is_present ? values[t] : 0);
    weight = keep * weight + is_present;
  };
  for (int t = 0; t < n; ++t) {
    take(t);
    sums[t] = sum + prior * prior_weight;
    weights[t] = weight + prior_weight;
  }
  sum = weight = 0;
  for (int t = n - 1; t >= 0; --t) {
    sums[t] = (sums[t] + keep * sum) / (weights[t] + keep * weight);
    take(t);
  }
  return sums;
}

}  // namespace burstkit::background
