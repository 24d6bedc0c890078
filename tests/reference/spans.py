"""The span searches, by trying every run of slots."""

from itertools import combinations, permutations, product

import numpy as np


def best(score, n):
    return max(score(first, stop) for first, stop in combinations(range(n + 1), 2))


def run_sum(gains):
    return lambda first, stop: float(np.sum(gains[first:stop]))


def squared_length(steps):
    return lambda first, stop: float(np.sum(np.sum(steps[first:stop], axis=0) ** 2))


def standardised(steps, information, total, floor):
    def score(first, stop):
        inside = float(np.sum(information[first:stop]))
        return squared_length(steps)(first, stop) / (inside * (1 - inside / total) + floor)

    return score


def diameter(steps):
    """The largest squared distance between prefix sums, for paths too long for `best`."""
    points = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
    return max(float(((points - point) ** 2).sum(axis=1).max()) for point in points)


def gaussian_scan(noise):
    """The most log-likelihood that a span of another mean gains, in rows of unit variance."""
    n = len(noise)
    points = np.vstack([np.zeros(noise.shape[1]), np.cumsum(noise - noise.mean(axis=0), axis=0)])
    return max(
        float(((points[k:] - points[:-k]) ** 2).sum(axis=1).max()) / (2 * k * (1 - k / n))
        for k in range(1, n)
    )


def strength(cascades, start, end, floor=0.02):
    """Of [start, end), for cascades that are lists of (time, score, information)."""
    rows = [row for cascade in cascades for row in cascade]
    total = sum(h for *_, h in rows)
    share = sum(h for t, _, h in rows if start <= t < end) / total
    excess = sum(g for t, g, _ in rows if start <= t < end) - share * sum(g for _, g, _ in rows)
    return excess**2 / (total * (share * (1 - share) + floor))


def strongest(cascades):
    times = sorted({t for cascade in cascades for t, *_ in cascade})
    return max(strength(cascades, *span) for span in combinations([*times, np.inf], 2))


def arrangements(cascades, swap_starts):
    """Every way to trade the cascades' starts, or else to sign their scores."""
    if swap_starts:
        for starts in permutations([cascade[0][0] for cascade in cascades]):
            pairs = zip(cascades, starts, strict=True)
            yield [[(t - c[0][0] + start, g, h) for t, g, h in c] for c, start in pairs]
    else:
        for signs in product((1, -1), repeat=len(cascades)):
            pairs = zip(cascades, signs, strict=True)
            yield [[(t, sign * g, h) for t, g, h in c] for c, sign in pairs]
