"""Recognise a launch: a series that opens high and loses a steady share of its counts per tick."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from burstkit._base.inputs import Floats, Integers

# The first count must reach this share of the peak, and the opening this multiple of the rest.
# Lower values try more series twice, and take a high background for the tail of a spike.
_HIGH_START = 0.15
_OPENING = 5  # the first of so many parts
_LEAST_OPENING = 7  # ticks, so that it holds a whole week
_OPENING_RATIO = 1.1
_OFFSET = 0.005  # of the peak, under the logarithm
_HARMONICS = 3  # of the cycle, which give each day of a week its own factor
_TICKS_PER_WAVE = 4  # known ticks for each harmonic
_FEWEST_TICKS = 6
_SHORTEST_LEVEL = 8  # on each side of a step; with fewer it may be one turn of a decline
_BUMP_FALL = 3  # ticks
# A power law, a bump or a step is preferred if it leaves under this share of the error. More hands
# launches with a ragged first week to the wrong model.
_RIVAL_SHARE = 0.4


def opens_near_peak(counts: Floats) -> bool:
    """Whether the first count is a fair share of the highest."""
    return bool(counts[0] > 0 and counts[0] > _HIGH_START * np.fmax.reduce(counts))


def starts_high(counts: Floats) -> bool:
    """Whether a spike may be under way at the first tick, where the plain model is always 0."""
    if not opens_near_peak(counts):
        return False
    known = counts[~np.isnan(counts)] / np.fmax.reduce(counts)
    cut = max(math.ceil(len(known) / _OPENING), min(_LEAST_OPENING, len(known) // 2), 1)
    return len(known) > cut and bool(known[:cut].mean() > _OPENING_RATIO * known[cut:].mean())


@dataclass(frozen=True, eq=False)
class Decline:
    """ln(count) as a straight line and a cycle, fitted by least squares."""

    period: float | None
    harmonics: int
    coefficients: Floats  # the level at tick 0, the slope, and the waves
    misses: Floats  # at the known ticks
    noise: float  # their deviation
    slope_error: float

    @property
    def slope(self) -> float:
        """Per tick."""
        return float(self.coefficients[1])

    def at(self, ticks: Integers) -> Floats:
        """The logarithm at these ticks."""
        logs: Floats = _columns(ticks, self.period, self.harmonics) @ self.coefficients
        return logs


def decline_of(counts: Floats, period: float | None) -> Decline | None:
    """None unless the counts fall, and no step, bump or power law describes them much better."""
    ticks = np.flatnonzero(~np.isnan(counts))
    n, peak = len(ticks), np.fmax.reduce(counts)
    if n < _FEWEST_TICKS or not peak > 0:
        return None
    logs = np.log(np.maximum(counts[ticks] / peak, _OFFSET))
    harmonics = min(_HARMONICS, int((period or 1) - 1) // 2, n // _TICKS_PER_WAVE)
    columns = _columns(ticks, period, harmonics)
    inverse = np.linalg.pinv(columns)
    coefficients = inverse @ logs
    misses = logs - columns @ coefficients
    error = float(misses @ misses)
    if coefficients[1] >= 0:
        return None
    steady = np.delete(columns, 1, axis=1)
    ages = np.arange(n) - logs.argmax()
    bump = np.exp(np.where(ages < 0, ages, -ages / _BUMP_FALL))
    for rival in (np.log(ticks - ticks[0] + 1.0), bump, *_step(logs)):
        table = np.column_stack([steady, rival])
        left = logs - table @ np.linalg.lstsq(table, logs, rcond=None)[0]
        if left @ left < _RIVAL_SHARE * error:
            return None
    noise = math.sqrt(error / (n - columns.shape[1]))
    coefficients[0] += math.log(peak)
    slope_error = noise * float(np.linalg.norm(inverse[1]))
    return Decline(period, harmonics, coefficients, misses, noise, slope_error)


def _columns(ticks: Integers, period: float | None, harmonics: int) -> Floats:
    angles = 2 * np.pi / (period or 1) * np.outer(ticks, np.arange(1, harmonics + 1))
    return np.column_stack([np.ones(len(ticks)), ticks, np.sin(angles), np.cos(angles)])


def _step(logs: Floats) -> list[Floats]:
    """The step that explains most, if there is room for one."""
    n = len(logs)
    cuts = np.arange(_SHORTEST_LEVEL, n - _SHORTEST_LEVEL + 1)
    if not len(cuts):
        return []
    savings = np.cumsum(logs - logs.mean())[cuts - 1] ** 2 / cuts / (n - cuts)
    return [(np.arange(n) < cuts[savings.argmax()]) * 1.0]
