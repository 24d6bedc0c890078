// The best single change between two points, remembered for each pair that has been asked about.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <utility>

#include "changepoints/stream.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::changepoints {

struct Split {
  double gain;  // in log-likelihood; -inf if no change fits
  int point;
};

class Splits {
 public:
  explicit Splits(const Stream& stream);

  Split best(int from, int to, Cancel& cancel);
  // The first and last points whose gain is at least `gain`. `point` must be one.
  std::pair<int, int> range_above(int from, int to, int point, double gain, Cancel& cancel);

 private:
  // The gain is convex in the running totals, so a block's corners bound it, and most blocks are
  // never scanned. Blocks of the first tier hold kBlock points, and the others kParts blocks.
  static constexpr int kBlock = 32;
  static constexpr int kParts = 8;
  static constexpr int kMostWalked = 512;  // so few points are quicker to try than to bound

  struct Tier {
    std::int64_t block;  // points
    std::vector<double> corner_count, corner_sum;
  };
  struct Query {
    int from, to;
    const double& limit;  // on its cost
  };

  void build_tiers();
  // Calls visit(point, cost) for at least every point that costs no more than `limit`, which
  // `visit` may lower.
  template <class Visit>
  void scan(int from, int to, const double& limit, Visit visit, Cancel& cancel);
  // The same for points begin .. end - 1, which touch at most kParts + 1 blocks of `tier`.
  template <class Visit>
  void descend(const Query& query, int tier, int begin, int end, Visit& visit, Cancel& cancel);

  const Stream& stream_;
  const simd::ChangeLoops& loops_;
  std::vector<Tier> tiers_;
  std::unordered_map<std::uint64_t, Split> known_;
};

}  // namespace burstkit::changepoints
