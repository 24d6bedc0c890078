#include "simd/changepoints.hpp"

#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
constexpr int kStep = Lanes::kLanes;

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

// Whether start i is sure to lose at every later point of the leaf, which spares its logarithms.
template <Family F>
BURSTKIT_INLINE bool loses_throughout(const Recursion& recursion, int first, int from, int i,
                                      double prior) {
  Lanes margins = Lanes::all(HUGE_VAL);
  for (int t = first + from; t < first + kLeafSize; t += kStep) {
    const Lanes counts = Lanes::load(recursion.count + t) - recursion.count[i];
    const Lanes sums = Lanes::load(recursion.sum + t) - recursion.sum[i];
    const Lanes least = prior + cost<F, true>(counts, sums, recursion.unit);
    const Lanes margin = least - Lanes::load(recursion.best + t);
    margins = if_less(Lanes::all(0), counts, min(margin, margins), margins);
  }
  return if_less(Lanes::all(0), margins, Lanes::all(0), Lanes::all(1)).sum() == 0;
}

template <Family F>
void solve_leaf(const Recursion& recursion, int first, const Start* starts, int n, int fresh_begin,
                int fresh_end) {
  const double* count = recursion.count;
  const double* sum = recursion.sum;
  const double unit = recursion.unit;
  double* best = recursion.best + first;
  double previous[kLeafSize];
  for (int t = 0; t < kLeafSize; t += kStep) {
    Lanes lowest = Lanes::all(HUGE_VAL);
    Lanes winner = Lanes::all(0);
    const Lanes counts = Lanes::load(count + first + t);
    const Lanes sums = Lanes::load(sum + first + t);
    for (int i = 0; i < n; ++i) {
      const Start& start = starts[i];
      const Lanes value = start.prior + cost<F>(counts - start.at.count, sums - start.at.sum, unit);
      winner = if_less(value, lowest, Lanes::all(start.index), winner);
      lowest = min(value, lowest);
    }
    lowest.store(best + t);
    winner.store(previous + t);
  }
  const Lanes min_size = Lanes::all(recursion.min_size);
  const double* events = F == Family::kPoisson ? sum : count;
  const double error = F == Family::kMean ? 0 : kRoughLogError;
  const double doubt = error * (events[first + kLeafSize - 1] - events[fresh_begin]);
  for (int i = fresh_begin; i < fresh_end; ++i) {
    const double prior = recursion.prior[i] + recursion.penalty;
    const int from = i < first ? 0 : (i + 1 - first) / kStep * kStep;
    if (doubt < recursion.penalty && loses_throughout<F>(recursion, first, from, i, prior))
      continue;
    for (int t = from; t < kLeafSize; t += kStep) {
      const Lanes counts = Lanes::load(count + first + t) - count[i];
      const Lanes sums = Lanes::load(sum + first + t) - sum[i];
      const Lanes lowest = Lanes::load(best + t);
      const Lanes value = if_less(counts, min_size, lowest, prior + cost<F>(counts, sums, unit));
      if_less(value, lowest, Lanes::all(i), Lanes::load(previous + t)).store(previous + t);
      min(value, lowest).store(best + t);
    }
  }
  for (int t = 0; t < kLeafSize; ++t) recursion.previous[first + t] = static_cast<int>(previous[t]);
}

void screen(const Recursion& recursion, int first, int n, double tolerance, Screen& starts) {
  constexpr int kPairs[][2] = {{1, 1}, {2, 2},           {4, 4}, {kScreenReach, 1},
                               {1, 3}, {kScreenReach, 2}};
  const Lanes zero = Lanes::all(0);
  const Lanes last = Lanes::all(recursion.count[first + n - 1]);
  for (int t = 0; t < n; t += kStep) {
    const Lanes slope = Lanes::load(starts.slope + t);
    Lanes lowest = Lanes::all(HUGE_VAL);
    Lanes highest = Lanes::all(-HUGE_VAL);
    for (const auto& pair : kPairs) {
      const int before = first + t - pair[0];
      const auto rise = [&](const double* values, int steps) {
        return Lanes::load(values + before + steps) - Lanes::load(values + before);
      };
      const Lanes part = rise(recursion.count, pair[0]);
      const Lanes whole = rise(recursion.count, pair[0] + pair[1]);
      const auto above = [&](const double* values) {
        return rise(values, pair[0]) * whole - rise(values, pair[0] + pair[1]) * part;
      };
      const Lanes above_sum = above(recursion.sum);
      const Lanes behind = above(recursion.prior) - slope * above_sum + tolerance * whole;
      const Lanes after = Lanes::load(recursion.count + first + t + pair[1]);
      const Lanes loses = if_less(last, after, zero, behind);
      lowest = if_less(zero, loses, min(above_sum, lowest), lowest);
      highest = if_less(zero, loses, max(above_sum, highest), highest);
    }
    if_less(zero, lowest, Lanes::all(1), zero).store(starts.rising + t);
    if_less(highest, zero, Lanes::all(1), zero).store(starts.falling + t);
  }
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
  for (int i = 0; i < n; i += kStep) {
    const Lanes counts = Lanes::load(count + i);
    const Lanes sums = Lanes::load(sum + i);
    (cost_or_lowest<Family::kDelays>(counts - from.count, sums - from.sum, unit) +
     cost_or_lowest<Family::kDelays>(to.count - counts, to.sum - sums, unit))
        .store(out + i);
  }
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
