#include "simd/changepoints.hpp"

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
constexpr int kStep = Lanes::kLanes;
constexpr double kLaneBits[] = {1, 2, 4, 8, 16, 32, 64, 128};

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

// Whether one of the kStep starts from the leaf's point `group` on may win at a later point of the
// leaf. A cut never raises a cost, so beyond the group one segment from its end bounds them all.
template <Family F, bool Rough>
BURSTKIT_INLINE bool group_may_win(const Recursion& recursion, const Leaf& leaf, int group) {
  const double* prior = recursion.prior + leaf.first;
  const double* best = recursion.best + leaf.first;
  Lanes lead = Lanes::all(0);
  const auto reach = [&](int i, double before, int t) {
    const Lanes counts = Lanes::load(leaf.count + t) - leaf.count[i];
    const Lanes sums = Lanes::load(leaf.sum + t) - leaf.sum[i];
    const Lanes value = before + cost<F, Rough>(counts, sums, recursion.unit);
    return if_less(Lanes::all(0), counts, value, Lanes::all(HUGE_VAL));
  };
  const int end = group + kStep - 1;
  Lanes within = Lanes::all(HUGE_VAL);
  for (int i = group; i < end; ++i) {
    within = min(reach(i, prior[i] + recursion.penalty, group), within);
  }
  lead = max(Lanes::load(best + group) - within, lead);
  const double at_end = min(within, Lanes::all(prior[end] + recursion.penalty))[kStep - 1];
  for (int t = group + kStep; t < kLeafSize; t += kStep) {
    lead = max(Lanes::load(best + t) - reach(end, at_end, t), lead);
  }
  return any_positive(lead);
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

template <Family F>
void solve_leaf(const Recursion& recursion, const Leaf& leaf, const Start* starts, int n,
                int fresh_begin, int fresh_end) {
  const int first = leaf.first;
  const double unit = recursion.unit;
  double* best = recursion.best + first;
  double previous[kLeafSize];
  for (int t = 0; t < kLeafSize; t += kStep) {
    Lanes::all(HUGE_VAL).store(best + t);
    Lanes::all(0).store(previous + t);
  }
  for (int i = 0; i < n; ++i) {
    const Start start = starts[i];
    for (int t = 0; t < kLeafSize; t += kStep) {
      const Lanes counts = Lanes::load(leaf.count + t) - start.at.count;
      const Lanes sums = Lanes::load(leaf.sum + t) - start.at.sum;
      const Lanes value = start.prior + cost<F>(counts, sums, unit);
      const Lanes lowest = Lanes::load(best + t);
      if_less(value, lowest, Lanes::all(start.index), Lanes::load(previous + t))
          .store(previous + t);
      min(value, lowest).store(best + t);
    }
  }
  const double* events = F == Family::kPoisson ? leaf.sum : leaf.count;
  const bool is_rough_enough =
      kRoughLogError * (events[kLeafSize - 1] - events[0]) < recursion.penalty;
  int i = fresh_begin;
  for (; i < first && i < fresh_end; ++i) try_start<F>(recursion, leaf, i, previous);
  for (int group = 0; first + group < fresh_end; group += kStep) {
    if (is_rough_enough ? !group_may_win<F, true>(recursion, leaf, group)
                        : !group_may_win<F, false>(recursion, leaf, group)) {
      continue;
    }
    for (i = first + group; i < first + group + kStep && i < fresh_end; ++i) {
      try_start<F>(recursion, leaf, i, previous);
    }
  }
  for (int t = 0; t < kLeafSize; ++t) recursion.previous[first + t] = static_cast<int>(previous[t]);
}

// Against a line of the highest mean, a rising start must be above every later point. Against one
// of the lowest, a falling start must be below them.
Sides screen(const Recursion& recursion, const Leaf& leaf, const int* previous, int n) {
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
  double low = lows[0];
  double high = highs[0];
  for (int lane = 1; lane < kStep; ++lane) {
    low = lows[lane] < low ? lows[lane] : low;
    high = highs[lane] > high ? highs[lane] : high;
  }

  // Heights are from the last point. Both kinds are signed so that a start needs a high one.
  double over[kLeafSize];
  double under[kLeafSize];
  double rounding[kLeafSize];
  for (int k = 0; k < kLeafSize; ++k) {
    const double count = leaf.count[k] - leaf.count[n - 1];
    const double sum = leaf.sum[k] - leaf.sum[n - 1];
    over[k] = sum - high * count;
    under[k] = low * count - sum;
    rounding[k] = 1e-15 * (fabs(sum) - (fabs(low) + fabs(high)) * count);
  }
  double most_over[kLeafSize] = {};
  double most_under[kLeafSize] = {};
  double top = 0;
  double bottom = 0;
  for (int k = n - 1; k >= 0; --k) {
    most_over[k] = top = top > over[k] ? top : over[k];
    most_under[k] = bottom = bottom > under[k] ? bottom : under[k];
  }
  const auto records = [&](const double* heights, const double* most) {
    Lanes bits = Lanes::all(0);
    for (int k = kLeafSize - kStep; k >= 0; k -= kStep) {
      const Lanes height = Lanes::load(heights + k) + Lanes::load(rounding + k);
      bits = bits * (1 << kStep) +
             if_less(height, Lanes::load(most + k), Lanes::all(0), Lanes::load(kLaneBits));
    }
    return static_cast<unsigned>(static_cast<long long>(bits.sum()) & ((1LL << n) - 1));
  };
  return {records(over, most_over), records(under, most_under)};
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
constexpr CostLoops kCostLoops = {reach_corners<F>, solve_leaf<F>};

}  // namespace

const ChangeLoops kChangeLoops = {{kCostLoops<Family::kDelays>, kCostLoops<Family::kPoisson>,
                                   kCostLoops<Family::kBinomial>, kCostLoops<Family::kMean>},
                                  screen,
                                  enclose,
                                  split_costs};

}  // namespace burstkit::simd::BURSTKIT_ISA
