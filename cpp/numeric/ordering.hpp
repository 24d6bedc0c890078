#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

namespace burstkit {

// `items` from the highest count[item] to the lowest, ties staying in order. Counts are small and
// not negative.
inline std::vector<std::int32_t> in_falling_order(const std::vector<std::int32_t>& items,
                                                  const std::vector<std::int32_t>& count) {
  std::int32_t most = 0;
  for (const std::int32_t item : items) most = std::max(most, count[item]);
  std::vector<std::int32_t> next(most + std::size_t{2});
  for (const std::int32_t item : items) ++next[most - count[item] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<std::int32_t> ordered(items.size());
  for (const std::int32_t item : items) ordered[next[most - count[item]]++] = item;
  return ordered;
}

}  // namespace burstkit
