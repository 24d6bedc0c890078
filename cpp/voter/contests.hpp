// The contests of one fit, laid out for its passes; simd/voter.hpp defines the sums.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "numeric/cancel.hpp"
#include "simd/voter.hpp"
#include "voter/column.hpp"
#include "voter/patterns.hpp"

namespace burstkit::voter {

class Contests {
 public:
  // Only rivals with the same tier[opinion] as the chosen one count. Keeps both references.
  Contests(const Gathered& contests, const std::vector<Opinion>& tier, Cancel& cancel);

  // A pair's rivalry may be split between [k][j] and [j][k].
  void add(const Values& values, const simd::ContestSums& sums) const;

 private:
  void add_packed(const Values& values, const simd::ContestSums& sums) const;
  void add_blocks(const int* rows, std::size_t n_blocks, const Values& values,
                  const simd::ContestSums& sums) const;
  void add_one_by_one(const Values& values, const simd::ContestSums& sums) const;

  const Gathered& contests_;
  const std::vector<Opinion>& tier_;
  Cancel& cancel_;
  // All are empty if there are too many opinions. Words are laid out afresh for each pass, which
  // is quicker than keeping their blocks in memory.
  Column<std::uint64_t> words_;
  Column<int> times_;        // beside `words_`
  std::vector<int> blocks_;  // of the listed patterns
};

}  // namespace burstkit::voter
