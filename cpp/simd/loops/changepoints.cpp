#include "simd/changepoints.hpp"

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
constexpr int kStep = Lanes::kLanes;
constexpr double kMostDoubt = 0.5;  // the share of the penalty that rough logarithms may lose

// With `Rough`, a quicker lower bound.
template <Family F, bool Rough = false, class P>
BURSTKIT_INLINE P cost(const P& count, const P& sum, double unit) {
  const auto term = [](const P& seen, const P& expected) {
    const P value = seen * (Rough ? rough_log_ratio(expected, seen) : log_ratio(expected, seen));
    return F == Family::kDelays ? value : if_less(P::all(kNothing), seen, value, P::all(0));
  };
  if constexpr (F == Family::kDelays) {
    return term(count, unit * sum);
  } else if constexpr (F == Family::kPoisson) {
    return term(sum, unit * count);
  } else if constexpr (F == Family::kBinomial) {
    return term(sum, unit * count) + term(count - sum, (1 - unit) * count);
  } else {
    return (0 - sum) * sum / count;
  }
}

template <Family F, class P>
BURSTKIT_INLINE P cost_or_lowest(const P& count, const P& sum, double unit) {
  const P zero = P::all(0);
  const P lowest = P::all(-HUGE_VAL);
  P value = cost<F>(count, sum, unit);
  if (F == Family::kPoisson) value = if_less(sum, zero, lowest, value);
  if (F == Family::kBinomial) value = if_less(min(sum, count - sum), zero, lowest, value);
  return if_less(zero, F == Family::kDelays ? min(count, sum) : count, value, lowest);
}

template <Family F>
void reach_corners(const Start* starts, int n, const Corners& corners, double unit, double* out) {
  using Four = Pack<double, kCorners>;
  const Four count = Four::load(corners.count);
  const Four sum = Four::load(corners.sum);
  for (int i = 0; i < n; ++i) {
    const Start& start = starts[i];
    (start.prior + cost_or_lowest<F>(count - start.at.count, sum - start.at.sum, unit))
        .store(out + static_cast<long long>(kCorners) * i);
  }
}

BURSTKIT_INLINE bool any_positive(const Lanes& values) {
  return if_less(Lanes::all(0), values, Lanes::all(1), Lanes::all(0)).sum() > 0;
}

// Bounds on starts by the rule that a cut never raises a cost: if they are worth at least `floor` at
// one point, then later they are worth at least that plus the cost from there.
template <Family F, bool Rough>
struct Floors {
  // For points from t on, which must be after `from`. NaN or arbitrary past the end of the stream.
  [[nodiscard]] BURSTKIT_INLINE Lanes beyond(Totals from, double floor, int t) const {
    return floor + cost<F, Rough>(Lanes::load(leaf.count + t) - from.count,
                                  Lanes::load(leaf.sum + t) - from.sum, recursion.unit);
  }

  // Raises `lead` to the most by which the kStep starts from the leaf's point `group` on may beat
  // the best so far. Returns their floor at the leaf's last kStep points.
  BURSTKIT_INLINE Lanes of_group(int group, Lanes& lead) const {
    const double* prior = recursion.prior + leaf.first;
    const double* best = recursion.best + leaf.first;
    const int end = group + kStep - 1;
    Lanes least = Lanes::all(HUGE_VAL);
    for (int i = group; i < end; ++i) {
      const Lanes value = beyond({leaf.count[i], leaf.sum[i]}, prior[i] + recursion.penalty, group);
      least = if_less(Lanes::all(leaf.count[i]), Lanes::load(leaf.count + group), min(value, least),
                      least);
    }
    lead = max(Lanes::load(best + group) - least, lead);
    least = min(least, Lanes::all(prior[end] + recursion.penalty));
    const double floor = least[kStep - 1];
    for (int t = group + kStep; t < kLeafSize; t += kStep) {
      least = beyond({leaf.count[end], leaf.sum[end]}, floor, t);
      lead = max(Lanes::load(best + t) - least, lead);
    }
    return least;
  }

  [[nodiscard]] BURSTKIT_INLINE bool group_may_win(int group) const {
    Lanes lead = Lanes::all(0);
    of_group(group, lead);
    return any_positive(lead);
  }

  // As CostLoops::solve_quiet_leaf.
  [[nodiscard]] BURSTKIT_INLINE double of_all(double others) const {
    const Totals before{recursion.count[leaf.first - 1], recursion.sum[leaf.first - 1]};
    Lanes lead = Lanes::all(0);
    for (int t = 0; t < kLeafSize; t += kStep) {
      lead = max(Lanes::load(recursion.best + leaf.first + t) - beyond(before, others, t), lead);
    }
    // This floor is handed from leaf to leaf, where rough logarithms would soon wear it down.
    Lanes least = Floors<F, false>{recursion, leaf}.beyond(before, others, kLeafSize - kStep);
#pragma GCC unroll 8
    for (int group = 0; group < kLeafSize; group += kStep) least = min(of_group(group, lead), least);
    return any_positive(lead) ? -HUGE_VAL : least[kStep - 1];
  }

  const Recursion& recursion;
  const Leaf& leaf;
};

template <Family F>
BURSTKIT_INLINE bool is_rough_enough(const Recursion& recursion, const Leaf& leaf) {
  const double* events = F == Family::kPoisson ? leaf.sum : leaf.count;
  return kRoughLogError * (events[kLeafSize - 1] - events[0]) < kMostDoubt * recursion.penalty;
}

// Lets start i compete for the leaf's points after it.
template <Family F>
BURSTKIT_INLINE void try_start(const Recursion& recursion, const Leaf& leaf, int i,
                               double* previous) {
  const Lanes min_size = Lanes::all(recursion.min_size);
  const Totals at{recursion.count[i], recursion.sum[i]};
  const double prior = recursion.prior[i] + recursion.penalty;
  const double unit = recursion.unit;
  double* best = recursion.best + leaf.first;
  for (int t = i < leaf.first ? 0 : (i + 1 - leaf.first) / kStep * kStep; t < kLeafSize;
       t += kStep) {
    const Lanes counts = Lanes::load(leaf.count + t) - at.count;
    const Lanes sums = Lanes::load(leaf.sum + t) - at.sum;
    const Lanes lowest = Lanes::load(best + t);
    const Lanes value = if_less(counts, min_size, lowest, prior + cost<F>(counts, sums, unit));
    if_less(value, lowest, Lanes::all(i), Lanes::load(previous + t)).store(previous + t);
    min(value, lowest).store(best + t);
  }
}

// The best of n >= 0 starts before the leaf, at each of its points.
template <Family F>
BURSTKIT_INLINE void try_starts(const Recursion& recursion, const Leaf& leaf, const Start* starts,
                                int n, double* previous) {
  const double unit = recursion.unit;
  const double* count = leaf.count;
  const double* sum = leaf.sum;
  double* best = recursion.best + leaf.first;
  for (int t = 0; t < kLeafSize; t += kStep) {
    Lanes::all(HUGE_VAL).store(best + t);
    Lanes::all(0).store(previous + t);
  }
  for (int i = 0; i < n; ++i) {
    const Start start = starts[i];
    for (int t = 0; t < kLeafSize; t += kStep) {
      const Lanes counts = Lanes::load(count + t) - start.at.count;
      const Lanes sums = Lanes::load(sum + t) - start.at.sum;
      const Lanes value = start.prior + cost<F>(counts, sums, unit);
      const Lanes lowest = Lanes::load(best + t);
      if_less(value, lowest, Lanes::all(start.index), Lanes::load(previous + t))
          .store(previous + t);
      min(value, lowest).store(best + t);
    }
  }
}

BURSTKIT_INLINE void store_indices(const double* indices, int* out) {
  for (int t = 0; t < kLeafSize; ++t) out[t] = static_cast<int>(indices[t]);
}

template <Family F>
void solve_leaf(const Recursion& recursion, const Leaf& leaf, const Start* starts, int n,
                int fresh_begin, int fresh_end) {
  const int first = leaf.first;
  double previous[kLeafSize];
  try_starts<F>(recursion, leaf, starts, n, previous);
  for (int i = fresh_begin; i < first && i < fresh_end; ++i) {
    try_start<F>(recursion, leaf, i, previous);
  }
  const bool rough = is_rough_enough<F>(recursion, leaf);
  for (int group = 0; first + group < fresh_end; group += kStep) {
    const bool may_win = rough ? Floors<F, true>{recursion, leaf}.group_may_win(group)
                               : Floors<F, false>{recursion, leaf}.group_may_win(group);
    if (!may_win) continue;
    for (int i = first + group; i < first + group + kStep && i < fresh_end; ++i) {
      try_start<F>(recursion, leaf, i, previous);
    }
  }
  store_indices(previous, recursion.previous + first);
}

template <Family F>
double solve_quiet_leaf(const Recursion& recursion, const Leaf& leaf, const Start* starts, int n,
                        double others) {
  double previous[kLeafSize];
  try_starts<F>(recursion, leaf, starts, n, previous);
  store_indices(previous, recursion.previous + leaf.first);
  return is_rough_enough<F>(recursion, leaf) ? Floors<F, true>{recursion, leaf}.of_all(others)
                                             : Floors<F, false>{recursion, leaf}.of_all(others);
}

BURSTKIT_INLINE double highest_lane(const Lanes& values) {
  double highest = values[0];
  for (int lane = 1; lane < kStep; ++lane) highest = highest > values[lane] ? highest : values[lane];
  return highest;
}

// A bit for each of the first n points that no later one, nor `later`, is clearly beyond: above a
// line of slope `mean` from it if Side is 1, or below that line if -1.
template <int Side>
BURSTKIT_INLINE unsigned records(const Leaf& leaf, int n, double mean, Totals later) {
  constexpr double kRounding = 1e-15;
  double heights[kLeafSize];
  double generous[kLeafSize];
  Lanes highest = Lanes::all(-HUGE_VAL);
  for (int k = 0; k < kLeafSize; k += kStep) {
    const Lanes line = (Side * mean) * (Lanes::load(leaf.count + k) - later.count);
    const Lanes sums = Lanes::load(leaf.sum + k);
    const Lanes rise = Side > 0 ? sums - later.sum : later.sum - sums;
    const Lanes rounding = kRounding * (max(line, 0 - line) + max(rise, 0 - rise));
    (rise - line - rounding).store(heights + k);
    (rise - line + rounding).store(generous + k);
    highest = max(rise - line + rounding, highest);
  }
  if (highest_lane(highest) < 0) return 0;
  unsigned bits = 0;
  double top = 0;
  for (int k = n - 1; k >= 0; --k) {
    bits = 2 * bits + (generous[k] >= top ? 1 : 0);
    top = top > heights[k] ? top : heights[k];
  }
  return bits;
}

// One line serves a whole side: that of the mean which lets the most starts through.
Sides screen(const Recursion& recursion, const Leaf& leaf, const int* previous, int n,
             Totals high_later, Totals low_later) {
  static_assert(kLeafSize <= 32, "Sides has a bit for each point");
  int switches = kLeafSize - n;
  for (int k = 0; k < kLeafSize; ++k) switches |= previous[k] ^ previous[0];
  double means[kLeafSize];
  if (switches == 0) {
    const Totals from{recursion.count[previous[0]], recursion.sum[previous[0]]};
    for (int k = 0; k < kLeafSize; ++k) {
      means[k] = (leaf.sum[k] - from.sum) / (leaf.count[k] - from.count);
    }
  } else {
    for (int k = 0; k < kLeafSize; ++k) {
      const int i = k < n ? k : n - 1;
      means[k] = (leaf.sum[i] - recursion.sum[previous[i]]) /
                 (leaf.count[i] - recursion.count[previous[i]]);
    }
  }
  Lanes lows = Lanes::load(means);
  Lanes highs = lows;
  for (int k = kStep; k < kLeafSize; k += kStep) {
    lows = min(lows, Lanes::load(means + k));
    highs = max(highs, Lanes::load(means + k));
  }
  return {records<1>(leaf, n, highest_lane(highs), high_later),
          records<-1>(leaf, n, -highest_lane(0 - lows), low_later)};
}

Corners enclose(const double* count, const double* sum, int n) {
  const int last = n - 1;
  const double slope = last > 0 ? (sum[last] - sum[0]) / (count[last] - count[0]) : 0;
  Lanes lows = Lanes::all(0);
  Lanes highs = lows;
  int i = 0;
  for (; i + kStep <= n; i += kStep) {
    const Lanes off = (Lanes::load(sum + i) - sum[0]) - slope * (Lanes::load(count + i) - count[0]);
    lows = min(lows, off);
    highs = max(highs, off);
  }
  for (; i < n; ++i) {
    const Lanes off = Lanes::all((sum[i] - sum[0]) - slope * (count[i] - count[0]));
    lows = min(lows, off);
    highs = max(highs, off);
  }
  double low = 0;
  double high = 0;
  for (int lane = 0; lane < kStep; ++lane) {
    low = lows[lane] < low ? lows[lane] : low;
    high = highs[lane] > high ? highs[lane] : high;
  }
  // Adding the offsets back rounds, and must not round inwards.
  const double pad = low < high ? 2.3e-16 * (fabs(sum[0]) + fabs(sum[last] - sum[0])) : 0;
  low -= pad;
  high += pad;
  return {{count[0], count[0], count[last], count[last]},
          {sum[0] + low, sum[0] + high, sum[last] + low, sum[last] + high}};
}

void split_costs(Totals from, Totals to, const double* count, const double* sum, int n, double unit,
                 double* out) {
  const auto price = [&](const double* counts_at, const double* sums_at) {
    const Lanes counts = Lanes::load(counts_at);
    const Lanes sums = Lanes::load(sums_at);
    return cost_or_lowest<Family::kDelays>(counts - from.count, sums - from.sum, unit) +
           cost_or_lowest<Family::kDelays>(to.count - counts, to.sum - sums, unit);
  };
  int i = 0;
  for (; i + kStep <= n; i += kStep) price(count + i, sum + i).store(out + i);
  if (i == n) return;
  double last_counts[kStep];
  double last_sums[kStep];
  for (int lane = 0; lane < kStep; ++lane) {
    const int k = i + lane < n ? i + lane : n - 1;
    last_counts[lane] = count[k];
    last_sums[lane] = sum[k];
  }
  price(last_counts, last_sums).store(out + i);
}

template <Family F>
constexpr CostLoops kCostLoops = {reach_corners<F>, solve_leaf<F>, solve_quiet_leaf<F>};

}  // namespace

const ChangeLoops kChangeLoops = {{kCostLoops<Family::kDelays>, kCostLoops<Family::kPoisson>,
                                   kCostLoops<Family::kBinomial>, kCostLoops<Family::kMean>},
                                  screen,
                                  enclose,
                                  split_costs};

}  // namespace burstkit::simd::BURSTKIT_ISA
