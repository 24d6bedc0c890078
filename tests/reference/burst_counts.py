"""Bursts in counts per period, by trying every path and by the textbook Viterbi recursion."""

import itertools
import math


def cost(count, total, mean):
    """Minus the log probability of one period: binomial, or Poisson if total is None."""
    if total is None:
        return mean - count * math.log(mean) + math.lgamma(count + 1)
    ways = math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1)
    return -(ways + count * math.log(mean) + (total - count) * math.log(1 - mean))


def problem(counts, totals, scale, gamma, max_level):
    """The base, costs[period][level] and the price of climbing one level."""
    periods = list(zip(counts, totals or [None] * len(counts), strict=True))
    missing = [math.isnan(count + (total or 0)) for count, total in periods]
    known = [period for period, gone in zip(periods, missing, strict=True) if not gone]
    base = sum(c for c, _ in known) / sum(1 if t is None else t for _, t in known)
    means = [base * scale**level for level in range(max_level + 1)]
    if totals:
        means = [base, min(means[1], 0.99999)] + [mean for mean in means[2:] if mean < 0.99999]
    costs = [
        [0.0 if gone else cost(count, total, mean) for mean in means]
        for (count, total), gone in zip(periods, missing, strict=True)
    ]
    return base, costs, gamma * math.log(len(known))


def score(levels, costs, climb):
    climbs = sum(max(after - before, 0) for before, after in itertools.pairwise([0, *levels]))
    return climb * climbs + sum(row[level] for row, level in zip(costs, levels, strict=True))


def brute_force(costs, climb):
    paths = itertools.product(range(len(costs[0])), repeat=len(costs))
    return min(score(path, costs, climb) for path in paths)


def viterbi(costs, climb):
    states = range(len(costs[0]))
    best = [0.0] + [math.inf] * (len(states) - 1)
    for row in costs:
        best = [row[j] + min(best[i] + climb * max(j - i, 0) for i in states) for j in states]
    return min(best)


def greedy(costs, climb):
    """Each period takes the cheaper of two states, given the one before."""
    levels = [0]
    for low, high in costs:
        levels.append(int(high + climb * (1 - levels[-1]) < low))
    return levels[1:]


def runs(levels):
    """(level, first, last) of each maximal run at or above a level, by start and then level."""
    found = []
    for level in range(1, max(levels) + 1):
        for inside, group in itertools.groupby(range(len(levels)), lambda t: levels[t] >= level):  # noqa: B023
            periods = list(group)
            if inside:
                found.append((level, periods[0], periods[-1]))
    return sorted(found, key=lambda run: (run[1], run[0]))
