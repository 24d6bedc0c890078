#include "simd/changepoints.hpp"

#include "simd/loops/segment_cost.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
constexpr int kStep = Lanes::kLanes;
constexpr int kHalves = 32;         // costs that are begun before any is finished
constexpr double kMostDoubt = 0.5;  // the share of the penalty that rough logarithms may lose

template <Family F>
void reach_corners(const Start* starts, int n, const Corners& corners, double unit, double* out) {
  using Four = Pack<double, kCorners>;
  const Four count = Four::load(corners.count);
  const Four sum = Four::load(corners.sum);
  for (int first = 0; first < n; first += kHalves) {
    const int some = n - first < kHalves ? n - first : kHalves;
    HalfCost<F, Four> halves[kHalves];
    for (int i = 0; i < some; ++i) {
      const Totals at = starts[first + i].at;
      halves[i] = HalfCost<F, Four>::of(count - at.count, sum - at.sum, unit);
    }
    for (int i = 0; i < some; ++i) {
      const Start& start = starts[first + i];
      or_lowest<F>(start.prior + halves[i].value(), count - start.at.count, sum - start.at.sum)
          .store(out + static_cast<long long>(kCorners) * (first + i));
    }
  }
}

template <Family F>
void reach_point(const Start* starts, int n, Totals point, double unit, double* out) {
  for (int i = 0; i < n; i += kStep) {
    double priors[kStep];
    double counts[kStep];
    double sums[kStep];
    for (int lane = 0; lane < kStep; ++lane) {
      const Start& start = starts[i + lane < n ? i + lane : i];
      priors[lane] = start.prior;
      counts[lane] = point.count - start.at.count;
      sums[lane] = point.sum - start.at.sum;
    }
    (Lanes::load(priors) + cost_or_lowest<F>(Lanes::load(counts), Lanes::load(sums), unit))
        .store(out + i);
  }
}

BURSTKIT_LARGE_INLINE bool any_positive(const Lanes& values) {
  return if_less(Lanes::all(0), values, Lanes::all(1), Lanes::all(0)).sum() > 0;
}

// Bounds on starts by the rule that a cut never raises a cost: if they are worth at least `floor`
// at one point, then later they are worth at least that plus the cost from there.
template <Family F, bool Rough>
struct Floors {
  // For points from t on, which must be after `from`. NaN or arbitrary past the end of the stream.
  [[nodiscard]] BURSTKIT_LARGE_INLINE Lanes beyond(Totals from, double floor, int t) const {
    return floor + cost<F, Rough>(Lanes::load(leaf.count + t) - from.count,
                                  Lanes::load(leaf.sum + t) - from.sum, recursion.unit);
  }

  // Raises `lead` to the most by which the kStep starts from the leaf's point `group` on may beat
  // the best so far. Returns their floor at the leaf's last kStep points.
  BURSTKIT_LARGE_INLINE Lanes of_group(int group, Lanes& lead) const {
    const double* prior = recursion.prior + (leaf.first - recursion.shift);
    const double* best = recursion.best + (leaf.first - recursion.shift);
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

  [[nodiscard]] BURSTKIT_LARGE_INLINE bool group_may_win(int group) const {
    Lanes lead = Lanes::all(0);
    of_group(group, lead);
    return any_positive(lead);
  }

  // The most by which starts with this floor before the leaf may beat the best so far, or 0.
  [[nodiscard]] BURSTKIT_LARGE_INLINE Lanes lead_from(Totals from, double floor) const {
    const double* best = recursion.best + (leaf.first - recursion.shift);
    Lanes lead = Lanes::all(0);
    for (int t = 0; t < kLeafSize; t += kStep) {
      lead = max(Lanes::load(best + t) - beyond(from, floor, t), lead);
    }
    return lead;
  }

  // For the kStep starts from point i on, all before the leaf.
  [[nodiscard]] BURSTKIT_LARGE_INLINE bool earlier_may_win(int i) const {
    const Totals end{recursion.count[i + kStep - 1], recursion.sum[i + kStep - 1]};
    const Lanes counts = end.count - Lanes::load(recursion.count + i);
    const Lanes costs =
        cost<F, Rough>(counts, end.sum - Lanes::load(recursion.sum + i), recursion.unit);
    const Lanes values = Lanes::load(recursion.prior + (i - recursion.shift)) +
                         if_less(Lanes::all(0), counts, costs, Lanes::all(0));
    double floor = values[0];
    for (int lane = 1; lane < kStep; ++lane) floor = floor < values[lane] ? floor : values[lane];
    return any_positive(lead_from(end, floor + recursion.penalty));
  }

  // As CostLoops::solve_quiet_leaf.
  [[nodiscard]] BURSTKIT_LARGE_INLINE double of_all(double others) const {
    const Totals before{recursion.count[leaf.first - 1], recursion.sum[leaf.first - 1]};
    Lanes lead = lead_from(before, others);
    // This floor is handed from leaf to leaf, where rough logarithms would soon wear it down.
    Lanes least = Floors<F, false>{recursion, leaf}.beyond(before, others, kLeafSize - kStep);
#pragma GCC unroll 8
    for (int group = 0; group < kLeafSize; group += kStep)
      least = min(of_group(group, lead), least);
    return any_positive(lead) ? -HUGE_VAL : least[kStep - 1];
  }

  const Recursion& recursion;
  const Leaf& leaf;
};

template <Family F>
BURSTKIT_LARGE_INLINE bool is_rough_enough(const Recursion& recursion, const Leaf& leaf) {
  const double* events = F == Family::kPoisson ? leaf.sum : leaf.count;
  return kRoughLogError * (events[kLeafSize - 1] - events[0]) < kMostDoubt * recursion.penalty;
}

// Lets start i compete for the leaf's points after it.
template <Family F>
BURSTKIT_LARGE_INLINE void try_start(const Recursion& recursion, const Leaf& leaf, int i,
                                     double* previous) {
  const Lanes min_size = Lanes::all(recursion.min_size);
  const Totals at{recursion.count[i], recursion.sum[i]};
  const double prior = recursion.prior[i - recursion.shift] + recursion.penalty;
  const double unit = recursion.unit;
  double* best = recursion.best + (leaf.first - recursion.shift);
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
BURSTKIT_LARGE_INLINE void try_starts(const Recursion& recursion, const Leaf& leaf,
                                      const Start* starts, int n, double* previous) {
  const double unit = recursion.unit;
  const double* count = leaf.count;
  const double* sum = leaf.sum;
  double* best = recursion.best + (leaf.first - recursion.shift);
  for (int t = 0; t < kLeafSize; t += kStep) {
    Lanes::all(HUGE_VAL).store(best + t);
    Lanes::all(0).store(previous + t);
  }
  for (int i = 0; i < n; ++i) {
    const Start start = starts[i];
    HalfCost<F, Lanes> halves[kLeafSize / kStep];
#pragma GCC unroll 1
    for (int t = 0; t < kLeafSize; t += kStep) {
      halves[t / kStep] = HalfCost<F, Lanes>::of(Lanes::load(count + t) - start.at.count,
                                                 Lanes::load(sum + t) - start.at.sum, unit);
    }
#pragma GCC unroll 1
    for (int t = 0; t < kLeafSize; t += kStep) {
      const Lanes value = start.prior + halves[t / kStep].value();
      const Lanes lowest = Lanes::load(best + t);
      if_less(value, lowest, Lanes::all(start.index), Lanes::load(previous + t))
          .store(previous + t);
      min(value, lowest).store(best + t);
    }
  }
}

BURSTKIT_LARGE_INLINE void store_indices(const double* indices, int* out) {
  for (int t = 0; t < kLeafSize; ++t) out[t] = static_cast<int>(indices[t]);
}

template <Family F>
void solve_leaf(const Recursion& recursion, const Leaf& leaf, const Start* starts, int n,
                int fresh_begin, int fresh_end) {
  const int first = leaf.first;
  double previous[kLeafSize];
  try_starts<F>(recursion, leaf, starts, n, previous);
  const int earlier_end = first < fresh_end ? first : fresh_end;
  for (int group = fresh_begin; group < earlier_end; group += kStep) {
    if (group + kStep <= first && !Floors<F, false>{recursion, leaf}.earlier_may_win(group))
      continue;
    for (int i = group; i < group + kStep && i < earlier_end; ++i) {
      try_start<F>(recursion, leaf, i, previous);
    }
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

// A bit for each point of a leaf where a < b.
BURSTKIT_LARGE_INLINE unsigned bits_where_less(const double* a, const double* b) {
  constexpr double kLaneBits[] = {1, 2, 4, 8, 16, 32, 64, 128};
  static_assert(kLeafSize <= 32);
  Lanes bits = Lanes::all(0);
  for (int k = kLeafSize - kStep; k >= 0; k -= kStep) {
    bits = bits * (1 << kStep) +
           if_less(Lanes::load(a + k), Lanes::load(b + k), Lanes::load(kLaneBits), Lanes::all(0));
  }
  return static_cast<unsigned>(bits.sum());
}

// A rising start needs every mean from it onwards to be below every mean up to it within its own
// segment, and a falling start the reverse. A mean over no points is NaN, which min and max pass
// over as their first argument.
Sides screen(const Recursion& recursion, const Leaf& leaf, const int* previous, int n,
             Totals high_later, Totals low_later) {
  constexpr int kLags[] = {1, 2, 4, 7, 12};
  constexpr int kMargin = 16;  // at least the longest lag
  double from_count[kLeafSize];
  double from_sum[kLeafSize];
  int switches = 0;
  for (int k = 0; k < kLeafSize; ++k) switches |= previous[k] ^ previous[0];
  if (switches == 0) {
    for (double& count : from_count) count = recursion.count[previous[0]];
    for (double& sum : from_sum) sum = recursion.sum[previous[0]];
  } else {
    for (int k = 0; k < kLeafSize; ++k) {
      from_count[k] = recursion.count[previous[k < n ? k : 0]];
      from_sum[k] = recursion.sum[previous[k < n ? k : 0]];
    }
  }
  double counts[kMargin + kLeafSize + kMargin];
  double sums[kLeafSize + kMargin];
  double* count = counts + kMargin;
  for (int k = 0; k < kMargin; ++k) counts[k] = -HUGE_VAL;
  for (int k = 0; k < kLeafSize; ++k) count[k] = leaf.count[k];
  for (int k = 0; k < kLeafSize; ++k) sums[k] = leaf.sum[k];
  for (int k = 0; k < kMargin; ++k) count[n + k] = leaf.count[n - 1];
  for (int k = 0; k < kMargin; ++k) sums[n + k] = leaf.sum[n - 1];
  for (int k = n + kMargin; k < kLeafSize + kMargin; ++k) count[k] = sums[k] = 0;

  double least_before[kLeafSize];
  double most_before[kLeafSize];
  double least_after[kLeafSize];
  double most_after[kLeafSize];
  const auto mean = [&](int k, const Lanes& other_count, const Lanes& other_sum) {
    return (other_sum - Lanes::load(leaf.sum + k)) / (other_count - Lanes::load(leaf.count + k));
  };
  for (int k = 0; k < kLeafSize; k += kStep) {
    const Lanes own = mean(k, Lanes::load(from_count + k), Lanes::load(from_sum + k));
    own.store(least_before + k);
    own.store(most_before + k);
    max(mean(k, Lanes::all(high_later.count), Lanes::all(high_later.sum)), Lanes::all(-HUGE_VAL))
        .store(most_after + k);
    min(mean(k, Lanes::all(low_later.count), Lanes::all(low_later.sum)), Lanes::all(HUGE_VAL))
        .store(least_after + k);
  }
  const auto present = static_cast<unsigned>((1ULL << n) - 1);
  const auto sides = [&] {
    return Sides{bits_where_less(most_after, least_before) & present,
                 bits_where_less(most_before, least_after) & present};
  };
  if (const Sides left = sides(); (left.rising | left.falling) == 0) return left;

  constexpr int kLagCount = sizeof kLags / sizeof *kLags;
  double means[kLagCount][kMargin + kLeafSize];
  for (int j = 0; j < kLagCount; ++j) {
    for (int k = 0; k < kMargin; ++k) means[j][k] = 0;
    for (int k = 0; k < kLeafSize; k += kStep) {
      mean(k, Lanes::load(count + k + kLags[j]), Lanes::load(sums + k + kLags[j]))
          .store(means[j] + kMargin + k);
    }
  }
  const Lanes min_size = Lanes::all(recursion.min_size);
  for (int k = 0; k < kLeafSize; k += kStep) {
    const Lanes own = Lanes::load(least_before + k);
    Lanes low = own;
    Lanes high = own;
    Lanes low_after = Lanes::load(least_after + k);
    Lanes high_after = Lanes::load(most_after + k);
    for (int j = 0; j < kLagCount; ++j) {
      const Lanes after = Lanes::load(means[j] + kMargin + k);
      const Lanes size = Lanes::load(count + k - kLags[j]) - Lanes::load(from_count + k);
      const Lanes before =
          if_less(size, min_size, own, Lanes::load(means[j] + kMargin + k - kLags[j]));
      low = min(before, low);
      high = max(before, high);
      low_after = min(after, low_after);
      high_after = max(after, high_after);
    }
    low.store(least_before + k);
    high.store(most_before + k);
    low_after.store(least_after + k);
    high_after.store(most_after + k);
  }
  return sides();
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
  const double pad =
      low < high ? 2.3e-16 * (fabs(sum[0]) + fabs(sum[last] - sum[0]) + (high - low)) : 0;
  low -= pad;
  high += pad;
  return {{count[0], count[0], count[last], count[last]},
          {sum[0] + low, sum[0] + high, sum[last] + low, sum[last] + high}};
}

template <bool Rough>
BURSTKIT_LARGE_INLINE Lanes split_cost(Totals from, Totals to, const double* count,
                                       const double* sum, double unit) {
  constexpr Family kDelays = Family::kDelays;
  const Lanes counts = Lanes::load(count);
  const Lanes sums = Lanes::load(sum);
  if constexpr (Rough) {
    return cost<kDelays, true>(counts - from.count, sums - from.sum, unit) +
           cost<kDelays, true>(to.count - counts, to.sum - sums, unit);
  } else {
    return cost_or_lowest<kDelays>(counts - from.count, sums - from.sum, unit) +
           cost_or_lowest<kDelays>(to.count - counts, to.sum - sums, unit);
  }
}

template <bool Rough>
void split_costs(Totals from, Totals to, const double* count, const double* sum, int n, double unit,
                 double* out) {
  int i = 0;
  for (; i + kStep <= n; i += kStep) {
    split_cost<Rough>(from, to, count + i, sum + i, unit).store(out + i);
  }
  if (i == n) return;
  double last_counts[kStep];
  double last_sums[kStep];
  for (int lane = 0; lane < kStep; ++lane) {
    const int k = i + lane < n ? i + lane : n - 1;
    last_counts[lane] = count[k];
    last_sums[lane] = sum[k];
  }
  split_cost<Rough>(from, to, last_counts, last_sums, unit).store(out + i);
}

template <Family F>
constexpr CostLoops kCostLoops = {reach_corners<F>, reach_point<F>, solve_leaf<F>,
                                  solve_quiet_leaf<F>};

}  // namespace

const ChangeLoops kChangeLoops = {{kCostLoops<Family::kDelays>, kCostLoops<Family::kPoisson>,
                                   kCostLoops<Family::kBinomial>, kCostLoops<Family::kMean>},
                                  screen,
                                  enclose,
                                  split_costs<false>,
                                  split_costs<true>};

}  // namespace burstkit::simd::BURSTKIT_ISA
