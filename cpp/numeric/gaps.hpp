#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace burstkit {

// Fills gaps[i] = times[i + 1] - times[i] for i < n, and returns the least, in one pass. The result
// is NaN if a gap is not finite, or if they overflow when added up.
inline double fill_gaps(const double* times, std::ptrdiff_t n, double* gaps) {
  constexpr int kChains = 4;  // so that no step waits for the one before
  double least[kChains] = {HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  double total[kChains] = {};
  const auto take = [&](std::ptrdiff_t i, int chain) {
    const double gap = gaps[i] = times[i + 1] - times[i];
    least[chain] = least[chain] < gap ? least[chain] : gap;
    total[chain] += gap;
  };
  std::ptrdiff_t i = 0;
  for (; i + kChains <= n; i += kChains) {
    for (int chain = 0; chain < kChains; ++chain) take(i + chain, chain);
  }
  for (; i < n; ++i) take(i, 0);
  if (!std::isfinite(total[0] + total[1] + total[2] + total[3])) return NAN;
  return *std::min_element(least, least + kChains);
}

}  // namespace burstkit
