// The contests of one fit, laid out for its passes; simd/voter.hpp defines the sums.
#pragma once

#include <vector>

#include "numeric/cancel.hpp"
#include "simd/voter.hpp"
#include "voter/patterns.hpp"

namespace burstkit::voter {

class Contests {
 public:
  // Only rivals with the same tier[opinion] as the chosen one count. Keeps both references.
  Contests(const std::vector<Repeated>& contests, const std::vector<Opinion>& tier, Cancel& cancel);

  // A pair's rivalry may be split between [k][j] and [j][k].
  void add(const Values& values, const simd::ContestSums& sums) const;

 private:
  void add_one_by_one(const Values& values, const simd::ContestSums& sums) const;

  const std::vector<Repeated>& contests_;
  const std::vector<Opinion>& tier_;
  Cancel& cancel_;
  std::vector<int> blocks_;  // empty if there are too many opinions
};

}  // namespace burstkit::voter
