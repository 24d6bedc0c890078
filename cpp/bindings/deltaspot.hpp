// Checked conversions that Delta-SPOT's bindings share with those built only for tests.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "bindings/common.hpp"
#include "deltaspot/shocks.hpp"

namespace burstkit::bindings::for_deltaspot {

using deltaspot::Candidate;
using deltaspot::checked_pulse;
using deltaspot::kCoordinates;
using deltaspot::Model;
using deltaspot::Series;

// Higher limits admit more shocks, at more memory and time for each step of a fit.
constexpr int kMaxStrengths = 2000;
constexpr std::ptrdiff_t kMaxCells = 200'000'000;  // of the Jacobian

// `base` points at kCoordinates numbers.
inline Model to_model(const double* base, int onset, int growth_start, std::ptrdiff_t n) {
  require(onset >= 0 && onset < n, "the onset must be a tick of the series");
  Model model{{}, onset, growth_start};
  std::copy_n(base, kCoordinates, model.x.begin());
  return model;
}

inline bool is_small_enough(std::ptrdiff_t strengths, int n) {
  return strengths <= kMaxStrengths && (strengths + 8) * n <= kMaxCells;
}

// pulses is [m][3]: first tick, end tick, and which of x is its strength.
inline Candidate to_candidate(const Series& series, int onset, int growth_start,
                              const Array<int>& pulses, const Array<double>& x) {
  const auto strengths = length(x) - kCoordinates;
  require(strengths >= 0 && is_small_enough(strengths, series.n),
          "there are too many shocks for a series of this length; shorten it");
  require(pulses.ndim() == 2 && pulses.shape(1) == 3, "give three numbers for each pulse");
  std::vector<deltaspot::Occurrence> occurrences;
  for (const int* row = pulses.data(); row < pulses.data() + pulses.size(); row += 3) {
    require(row[2] >= 0 && row[2] < strengths, "a pulse names a strength that is not there");
    occurrences.push_back({checked_pulse(row[0], row[1], series.n), row[2]});
  }
  return {series, to_model(x.data() + strengths, onset, growth_start, series.n),
          std::move(occurrences), Eigen::Map<const Eigen::VectorXd>(x.data(), length(x))};
}

inline py::array_t<double> array_of(const Eigen::VectorXd& values) {
  return py::array_t<double>(values.size(), values.data());
}

}  // namespace burstkit::bindings::for_deltaspot
