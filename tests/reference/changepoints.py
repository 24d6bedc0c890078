"""Saito et al.'s change points as printed, and the quadratic dynamic programs. Nothing is pruned.

Point 0 is the first time and each later point is one distinct time. A change at a point ends a
segment there.
"""

import itertools

import numpy as np


class Stream:
    """Sorted times on a tree: "line", "star" or each event's parent."""

    def __init__(self, times, tree="line", min_size=1):
        times = np.asarray(times, float)
        if isinstance(tree, str):
            tree = np.arange(len(times)) - 1 if tree == "line" else np.zeros(len(times), int)
        delays = times - times[tree]
        self.times = np.unique(times)
        self.n = len(self.times) - 1
        self.last_events = np.searchsorted(times, self.times, "right") - 1
        self.counts = (self.last_events - self.last_events[0]).astype(float)
        self.sums = np.cumsum([0] + [delays[times == time].sum() for time in self.times[1:]])
        # m ln(s / m) for the segment from each point to each other; infinite if it is too short.
        m = self.counts - self.counts[:, None]
        s = self.sums - self.sums[:, None]
        fits = m >= min_size
        fits[0, -1] = True
        self.cost = np.full(m.shape, np.inf)
        self.cost[fits] = m[fits] * np.log(s[fits] / m[fits])

    def ratio(self, changes):
        """Equation 5."""
        ends = [0, *sorted(changes), self.n]
        return self.cost[0, -1] - self.cost[ends[:-1], ends[1:]].sum()


def brute_force(stream, count):
    """Section 4.1: the highest ratio with `count` changes, or -inf if they do not fit."""
    choices = itertools.combinations(range(1, stream.n), count)
    return max(map(stream.ratio, choices), default=-np.inf)


def best_ratios(stream, most):
    """The highest ratio for each number of changes from 0 to `most`."""
    lowest = stream.cost[0]
    ratios = [0.0]
    for _ in range(most):
        lowest = (lowest[:, None] + stream.cost).min(axis=0)
        ratios.append(stream.cost[0, -1] - lowest[-1])
    return ratios


def best_penalised(stream, penalty):
    """The highest ratio less `penalty` for each change."""
    lowest = np.full(stream.n + 1, -float(penalty))
    for end in range(1, stream.n + 1):
        lowest[end] = (lowest[:end] + stream.cost[:end, end]).min() + penalty
    return stream.cost[0, -1] - lowest[-1]


def ratios_with_one_more(stream, changes):
    """The ratio after adding each point in turn; -inf where it does not fit."""
    ends = [0, *sorted(changes), stream.n]
    ratios = np.full(stream.n + 1, -np.inf)
    for start, end in itertools.pairwise(ends):
        inside = slice(start + 1, end)
        ratios[inside] = (
            stream.cost[start, end] - stream.cost[start, inside] - stream.cost[inside, end]
        )
    return stream.ratio(changes) + ratios


def greedy(stream, count):
    """Section 4.2. Stops early if no further change fits."""
    changes = []
    for _ in range(count):
        ratios = ratios_with_one_more(stream, changes)
        if ratios.max() == -np.inf:
            break
        changes = sorted([*changes, int(ratios.argmax())])
    return changes


def local(stream, count):
    """Section 4.3."""
    changes = greedy(stream, count)
    j = unmoved = 0
    while unmoved < len(changes):
        others = changes[:j] + changes[j + 1 :]
        ratios = ratios_with_one_more(stream, others)
        if ratios.max() > ratios[changes[j]] + 1e-9:
            changes, unmoved = sorted([*others, int(ratios.argmax())]), 0
        else:
            unmoved += 1
        j = (j + 1) % len(changes)
    return changes


def evidence(stream, changes, drop):
    """Each change's gain, and the first and last points between its neighbours within `drop`."""
    ends = [0, *changes, stream.n]
    whole = stream.ratio(changes)
    rows = []
    for j in range(len(changes)):
        others = changes[:j] + changes[j + 1 :]
        between = range(ends[j] + 1, ends[j + 2])
        near = [point for point in between if stream.ratio([*others, point]) >= whole - drop]
        rows.append((whole - stream.ratio(others), near[0], near[-1]))
    return rows
