"""The span searches, by trying every run of slots."""

from itertools import combinations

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
