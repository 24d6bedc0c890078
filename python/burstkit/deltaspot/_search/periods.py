"""Periods worth folding a series by."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.ticks import YEAR, TickAxis

SHORTEST = 3.0
CALENDAR_COST = 1.0
_WITHOUT_CALENDAR = (7.0, 12.0, 24.0, 52.0, 365.25 / 7, 168.0, 365.25)


def usual_periods(axis: TickAxis) -> dict[float, float]:
    """Periods that are cheap to name, with their cost in nats."""
    calendar = axis.calendar_periods()
    if calendar is None or axis.tick_seconds is None:
        return dict.fromkeys(_WITHOUT_CALENDAR, math.log(2 * len(_WITHOUT_CALENDAR)))
    year = YEAR / axis.tick_seconds
    periods = {2 * year: 6.0, 4 * year: 5.0} | dict.fromkeys(calendar, CALENDAR_COST)
    return {round(period, 9): cost for period, cost in periods.items()}


def resonant_periods(scores: Floats, count: int) -> list[float]:
    """The periods whose harmonics hold most of the power in `scores`, one per tick."""
    n = len(scores)
    size = 1 << (n.bit_length() + 4)
    spectrum = np.fft.rfft(scores - scores.mean(), size)
    power = spectrum.real**2 + spectrum.imag**2
    # Divide by the local level, so that slow drift does not outshine every true period.
    edges = sorted({int(4 * size / n * (len(power) * n / size / 4) ** (k / 8)) for k in range(9)})
    bands = [power[a:b] for a, b in pairwise([0, *edges[1:-1], len(power)])]
    levels = [np.partition(band, len(band) // 2)[len(band) // 2] for band in bands]
    middles = [math.sqrt(a * b) for a, b in pairwise(edges)]
    power /= np.interp(np.arange(len(power), dtype=float), middles, levels) + 1e-300
    power -= 1.44  # the mean of noise, over its median
    first, last = math.ceil(2.05 * size / n), int(size / SHORTEST)
    total, best = np.zeros((2, max(last + 1 - first, 0)))
    for harmonic in range(1, 25):
        overtones = power[harmonic * first : harmonic * last + 1 : harmonic]
        sums, bests = total[: len(overtones)], best[: len(overtones)]
        sums += overtones
        np.maximum(bests, sums * (harmonic + 2) ** -0.5, out=bests)
    found: list[float] = []
    while len(found) < count and len(best) and best[top := int(best.argmax())] > 0:
        found.append(size / (first + top))
        best[max(top - size // n // 2, 0) : top + size // n // 2 + 1] = 0
    return found


def periods_around(period: float, n: int, steps: int = 4) -> list[float]:
    """Periods that shift the last occurrence by up to a few ticks, and the nearest whole one."""
    step = max(1, period / 50) * period / n * 2 / steps
    nearby = [period + k * step for k in range(-steps, steps + 1)] + [float(round(period))]
    return [p for p in nearby if SHORTEST <= p <= n]
