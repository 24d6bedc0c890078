"""The background of a stream, by sums over slices. A tick with no exposure is a gap."""

import math
from collections import defaultdict

import numpy as np

CLIP = 2.5


def winsorised_mean(squares):
    """The m, at least 1, that is the mean of the squares once they are limited to CLIP^2 m."""
    if not len(squares):
        return 1.0
    mean = max(np.mean(squares), 1)
    for _ in range(300):
        mean = max(np.minimum(squares, CLIP**2 * mean).mean(), 1)
    return mean


def dispersion(counts, exposures, binomial, longest):
    found = []
    for block in (2**power for power in range(longest.bit_length())):
        squares = []
        for t in range(block, len(counts) - block + 1, max(block // 4, 1)):
            left, both = slice(t - block, t), slice(t - block, t + block)
            events, exposure = counts[both].sum(), exposures[both].sum()
            if events == 0:
                continue
            share = exposures[left].sum() / exposure
            variance = events * share * (1 - share) * (1 - events / exposure if binomial else 1)
            if variance > 0:
                squares.append((counts[left].sum() - events * share) ** 2 / variance)
        found.append(winsorised_mean(squares))
    return max(found)


def without_clumps(counts, exposures, dispersion):
    known, kept = np.flatnonzero(exposures), counts.copy()
    if len(known) < 5:
        return kept
    for i, t in enumerate(known):
        nearest = known[sorted(range(len(known)), key=lambda j, i=i: abs(j - i))[:5]]
        usual = np.median(counts[nearest] / exposures[nearest]) * exposures[t]
        kept[t] = min(counts[t], math.ceil(usual + 3 * math.sqrt(dispersion * max(usual, 1))))
    return kept


def cells(counts, exposures, turns, period, slots, factors):
    """The slot, the count and what the level leads one to expect, for each slot of each turn."""
    width, found = min(round(period), len(counts)), defaultdict(lambda: np.zeros(2))
    for t in np.flatnonzero(exposures):
        first = min(max(t - width // 2, 0), len(counts) - width)
        around = slice(first, first + width)
        if level := counts[around].sum() / (exposures[around] @ factors[around]):
            found[math.floor(turns[t] * slots)] += [counts[t], exposures[t] * level]
    return np.array(list(found), int) % slots, *np.reshape(list(found.values()), (-1, 2)).T


def profile(slot, seen, expected, slots):
    """A factor per slot, or None if the slots differ no more than chance allows."""
    n = len(slot)
    freedom = n - slots - n / slots
    if n < 2 * slots or freedom < 1:
        return None
    used, factors = np.unique(slot), np.ones(slots)
    for j in used:
        own, due = seen[slot == j], expected[slot == j]
        factors[j] = np.median(own / due) if own.mean() >= 5 else own.sum() / due.sum()
    for _ in range(4):
        mean = expected * factors[slot]
        variance = np.maximum(mean, 1)
        spread = winsorised_mean((seen - mean) ** 2 / variance) * n / freedom
        limit = CLIP * np.sqrt(spread * variance)
        errors = np.clip(seen - mean, -limit, limit)
        for j in used:
            factors[j] = max(factors[j] + errors[slot == j].sum() / expected[slot == j].sum(), 0)
    middle = np.average(factors[slot], weights=expected)
    between = expected @ (factors[slot] - middle) ** 2 / (slots - 1)
    f = between / max(errors @ errors / expected.sum() * n / freedom, middle)
    a, b, root = 2 / (9 * (slots - 1)), 2 / (9 * freedom), f ** (1 / 3)
    if ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root**2) <= 2.5:
        return None
    shrunk = np.ones(slots)
    shrunk[used] = np.maximum(1 + (factors[used] / middle - 1) * (1 - 1 / f), 1e-3)
    return shrunk / shrunk.mean()


def cycle(counts, exposures, turns, period, slots, is_stepwise):
    """A factor per tick, or none at all."""
    factors = np.ones(len(counts))
    for attempt in range(2):
        by_slot = profile(*cells(counts, exposures, turns, period, slots, factors), slots)
        if by_slot is None:
            return factors if attempt else np.empty(0)
        if is_stepwise:
            factors = by_slot[(turns % 1 * slots).astype(int)]
        else:
            factors = np.interp(turns, (np.arange(slots) + 0.5) / slots, by_slot, period=1)
    return factors


def period(counts, exposures, price):
    """The longest strong wave among those that stand out by `price` times the usual margin."""
    n = len(counts)
    errors = counts - exposures * counts.sum() / exposures.sum()
    turns = np.arange(8 * n) / 16
    power = np.abs(np.fft.fft(errors, 16 * n)[: 8 * n]) ** 2
    peaks, low = [], 8
    while 2 * low <= n / 2:
        usual = np.median(power[(turns >= low / 2) & (turns < 2 * low)]) / math.log(2)
        peak = np.where((turns >= low) & (turns < 2 * low), power, -1).argmax()
        if power[peak] > price * (math.log(n) + 7) * usual:
            while (higher := peak - 1 + power[peak - 1 : peak + 2].argmax()) != peak:
                peak = higher
            peaks.append(peak)
        low *= 2
    return next((n / turns[k] for k in peaks if 2 * power[k] >= power[peaks].max()), 0.0)
