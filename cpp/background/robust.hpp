// Averages that skip missing values (NaN) and that outliers barely move.
#pragma once

#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace burstkit::background {

using Values = std::vector<double>;

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
constexpr double kTurn = 6.283185307179586;

inline double square(double x) { return x * x; }

// None may be missing.
inline double total(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// The value below which `share` of the values lie, or 0 if there are none. Reorders them.
// None may be missing.
double quantile(double* first, double* last, double share);

// The same over the values that are present, from an even sample if there are many.
double quantile(const Values& values, double share);

// The median of a small sample, for values that change slowly.
double rough_median(const Values& values);

// The mean square of the values within about three deviations of 0, scaled to equal the variance of
// Gaussian noise. Values within `least_cut` always count, since whole counts move in jumps.
double trimmed_variance(const Values& values, double least_cut);

// At each tick, the mean of the values weighted by exp(-distance / span), with `prior` counted
// `prior_weight` times.
Values running_mean(const Values& values, double span, double prior, double prior_weight);

}  // namespace burstkit::background
